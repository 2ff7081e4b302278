// The entry point of the thread that holds a process's drivers' stations.
import { type MessagePort, parentPort } from 'node:worker_threads';
import { asStoreError } from '@afterglow/core/internal';
import { openRelayStation } from './relay-station.js';
import type { Station } from './station.js';
import type { Report, Request } from './threaded-station.js';

(parentPort as MessagePort).on('message', serve);

function serve(port: MessagePort): void {
  const report = (what: Report): void => port.postMessage(what);
  const subscriptions = new Map<string, () => void>();
  let station: Station;

  async function perform(request: Request): Promise<number | undefined> {
    switch (request.type) {
      case 'open':
        station = await openRelayStation(request.connection, {
          lapsed: () => report({ type: 'lapsed' }),
          warn: (warning) => report({ type: 'warning', warning }),
        });
        return;
      case 'publish':
        return station.publish(request.topic, request.data);
      case 'subscribe': {
        const { topic } = request;
        subscriptions.set(topic, await station.subscribe(topic, (data) => report({ type: 'data', topic, data })));
        return;
      }
      case 'unsubscribe':
        subscriptions.get(request.topic)?.();
        subscriptions.delete(request.topic);
        return;
      case 'close':
        await station.close();
    }
  }

  port.on('message', ({ id, request }: { id: number; request: Request }) => {
    perform(request).then(
      (value) => report({ type: 'done', id, value }),
      (error) => {
        const { code, message } = asStoreError(error);
        report({ type: 'failed', id, code, message });
      },
    );
  });
}

// The entry point of the thread that holds the `PubSub` of each driver in this process.
import { type MessagePort, parentPort } from 'node:worker_threads';
import { asStoreError } from '@afterglow/core/internal';
import type { PubSub } from './pub-sub.js';
import { openRelayPubSub } from './relay-pub-sub.js';
import type { Report, Request } from './threaded-pub-sub.js';

(parentPort as MessagePort).on('message', serve);

function serve(port: MessagePort): void {
  const report = (what: Report): void => port.postMessage(what);
  const subscriptions = new Map<string, () => void>();
  let pubSub: PubSub;

  async function perform(request: Request): Promise<number | undefined> {
    switch (request.type) {
      case 'open':
        pubSub = await openRelayPubSub(request.connection, {
          leaseLost: () => report({ type: 'leaseLost' }),
          warn: (warning) => report({ type: 'warning', warning }),
        });
        return;
      case 'publish':
        return pubSub.publish(request.topic, request.data);
      case 'subscribe': {
        const { topic } = request;
        subscriptions.set(topic, await pubSub.subscribe(topic, (data) => report({ type: 'data', topic, data })));
        return;
      }
      case 'unsubscribe':
        subscriptions.get(request.topic)?.();
        subscriptions.delete(request.topic);
        return;
      case 'close':
        await pubSub.close();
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

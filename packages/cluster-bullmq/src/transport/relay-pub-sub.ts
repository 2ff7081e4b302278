import { randomUUID } from 'node:crypto';
import { ignore } from '@afterglow/core/internal';
import type { RelaySubscription } from 'bullmq';
import type { Connection } from '../settings.js';
import { checkReachable } from './check-server.js';
import { runHealthChecks } from './health-check.js';
import type { PubSub, PubSubEvents } from './pub-sub.js';
import { cannotCarry, faultReporter } from './redis-faults.js';
import { openRelayNode } from './relay-node.js';

interface Route {
  topic: string;
  listener(data: unknown): void;
  subscription: Promise<RelaySubscription>;
}

/**
 * A `PubSub` on BullMQ's relay. All of its keys expire with its lease, so a dead process leaves none.
 *
 * Other processes take a live lease to mean that this one is listening, but a relay can renew its lease and yet receive
 * nothing. Its position in the inbox is a timestamp, so it skips new messages if Redis's clock steps back. A failover
 * can leave its reading connection on the old primary, or undo a subscribe or an unsubscribe. A health check looks for
 * these faults, and replaces the relay when it finds one.
 */
export async function openRelayPubSub(connection: Connection, events: PubSubEvents): Promise<PubSub> {
  await checkReachable(connection);
  const failed = faultReporter(connection, events.warn);
  const openNode = () => openRelayNode(connection, { ...events, failed });
  let node = await openNode().catch((error) => Promise.reject(cannotCarry(connection, error)));
  const routes = new Set<Route>();
  const echoTopic = `echo.${randomUUID()}`;
  let hasReceived = true;
  let isClosed = false;

  function addRoute(topic: string, onData: (data: never) => void): Route {
    const listener = (data: unknown): void => {
      hasReceived = true;
      onData(data as never);
    };
    const route = { topic, listener, subscription: node.subscribe(topic, listener) };
    routes.add(route);
    return route;
  }

  function removeRoute(route: Route): void {
    routes.delete(route);
    route.subscription.then(({ unsubscribe }) => unsubscribe(), ignore);
  }

  async function findFaults(): Promise<string[]> {
    const faults = hasReceived ? [] : ['its messages do not arrive'];
    hasReceived = false;
    const [routed] = await Promise.all([node.routedTopics(), node.publish(echoTopic, null)]);
    const surplus = new Set(routed);
    for (const { topic } of routes) if (!surplus.delete(topic)) faults.push(`it forgot the subscription to ${topic}`);
    for (const topic of surplus) faults.push(`it kept the subscription to ${topic}`);
    return faults;
  }

  /** If this fails, the health check finds the fault again. */
  async function replaceNode(fault: string): Promise<void> {
    failed(fault);
    const fresh = await openNode().catch((error) => void (isClosed || failed(error)));
    if (!fresh || isClosed) return fresh?.close();
    const stale = node;
    node = fresh;
    for (const route of routes) {
      route.subscription = node.subscribe(route.topic, route.listener);
      route.subscription.catch(ignore);
    }
    hasReceived = true;
    events.leaseLost();
    await stale.close();
  }

  addRoute(echoTopic, ignore).subscription.catch(ignore);
  void runHealthChecks(connection, { isClosed: () => isClosed, findFaults, repair: replaceNode });

  return {
    publish: (topic, data) => node.publish(topic, data),
    async subscribe(topic, listener) {
      const route = addRoute(topic, listener);
      await route.subscription.catch((error) => {
        removeRoute(route);
        throw error;
      });
      return () => removeRoute(route);
    },
    close() {
      isClosed = true;
      return node.close();
    },
  };
}

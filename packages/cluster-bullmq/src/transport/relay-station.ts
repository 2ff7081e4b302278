import { randomUUID } from 'node:crypto';
import { ignore } from '@afterglow/core/internal';
import type { RelaySubscription } from 'bullmq';
import type { Connection } from '../settings.js';
import { audit } from './audit.js';
import { checkReachable } from './check-server.js';
import { cannotCarry, faultReporter } from './redis-faults.js';
import { openRelayNode } from './relay-node.js';
import type { Station, StationEvents } from './station.js';

interface Route {
  topic: string;
  listener(data: unknown): void;
  subscription: Promise<RelaySubscription>;
}

/**
 * A station on BullMQ's relay. All of its keys expire with its lease, so a dead process leaves none.
 *
 * The others trust a live lease, but a relay can renew its lease and yet hear nothing. Its place in the inbox is a time,
 * so it skips all that follows a step back of Redis's clock. A failover can leave its reading connection on the old
 * primary, or undo the start or the end of a subscription. The station looks for these, and then takes a new relay.
 */
export async function openRelayStation(connection: Connection, events: StationEvents): Promise<Station> {
  await checkReachable(connection);
  const failed = faultReporter(connection, events.warn);
  const openNode = () => openRelayNode(connection, { ...events, failed });
  let node = await openNode().catch((error) => Promise.reject(cannotCarry(connection, error)));
  const routes = new Set<Route>();
  const echoTopic = `echo.${randomUUID()}`;
  let hasHeard = true;
  let isClosed = false;

  function addRoute(topic: string, onData: (data: never) => void): Route {
    const listener = (data: unknown): void => {
      hasHeard = true;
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
    const faults = hasHeard ? [] : ['its messages do not arrive'];
    hasHeard = false;
    const [routed] = await Promise.all([node.routedTopics(), node.publish(echoTopic, null)]);
    const surplus = new Set(routed);
    for (const { topic } of routes) if (!surplus.delete(topic)) faults.push(`it forgot the subscription to ${topic}`);
    for (const topic of surplus) faults.push(`it kept the subscription to ${topic}`);
    return faults;
  }

  /** If this fails, the audit finds the fault again. */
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
    hasHeard = true;
    events.lapsed();
    await stale.close();
  }

  addRoute(echoTopic, ignore).subscription.catch(ignore);
  void audit(connection, { isClosed: () => isClosed, findFaults, repair: replaceNode });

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

import type { ServerNode, SubscriptionsServer } from '@matter/node';
import { sleep } from '../../../common/wait';
import { load, matter, protocol } from './packages';

type Former = SubscriptionsServer.Internal['formerSubscriptions'];

interface Store {
  load(): Promise<Former>;
  save(peer: Former[number]['peerAddress'], subscriptions: Former): unknown;
}

/** Milliseconds between the tries. Together they outlast the time after which a controller subscribes anew. */
const PAUSES = [1000, 2000, 4000, 8000, 15_000, 30_000, 60_000];

/**
 * Calls back the controllers that were subscribed before the restart. matter.js gives each one try of two seconds,
 * and one that misses it shows old states until its subscription times out.
 */
export async function resumeSubscriptions(node: ServerNode): Promise<void> {
  // The package does not export it.
  const { SubscriptionStore } = load('./behavior/system/subscriptions/SubscriptionStore.js') as {
    SubscriptionStore: new () => Store;
  };
  const store = node.env.get(SubscriptionStore);
  const former = await store.load();
  const { sessions } = node.env.get(protocol.SessionManager);
  const waiting = (): Former =>
    former.filter(({ peerAddress }) =>
      [...sessions].every((session) => !session.peerIs(peerAddress) || session.subscriptions.size === 0),
    );
  for (const pause of PAUSES) {
    await sleep(pause);
    if (waiting().length === 0) return;
    await node.act((agent) => {
      const server = agent.get(matter.SubscriptionsServer);
      server.internal.formerSubscriptions = waiting();
      return server.reestablishFormerSubscriptions();
    });
  }
  for (const { peerAddress } of waiting()) await store.save(peerAddress, []);
}

import type { ServerNode } from '@matter/node';
import { messageOf } from '../../../common/errors';
import type { FromNode, NodeSettings, Task } from '../messages';
import type { Stored } from '../stored';
import { Endpoints, type Forward } from './endpoints';
import { general, load, matter, types } from './packages';
import { Pairings } from './pairing';
import { Storage } from './storage';
import { resumeSubscriptions } from './subscriptions';

interface Service {
  readonly forward: Forward;
  tell(this: void, message: FromNode): void;
}

/** The ids that Matter sets aside for devices without a certificate. */
const VENDOR = 0xfff1;
const PRODUCT = 0x8000;

/** Builds the Matter node, and gives what carries out its tasks. */
export async function createNode(
  settings: NodeSettings,
  stored: Stored,
  { forward, tell }: Service,
): Promise<(task: Task) => Promise<void>> {
  const warn = (line: string): void => tell({ type: 'log', level: 'warn', line });
  const debug = (line: string): void => tell({ type: 'log', level: 'debug', line });
  // Below warnings it logs the passcode.
  general.Logger.level = general.LogLevel.WARN;
  general.Logger.format = general.LogFormat.PLAIN;
  general.Logger.destinations.default!.write = debug;

  const storage = new Storage(settings.file, stored, warn);
  const environment = general.Environment.default;
  const storages = environment.get(general.StorageService);
  storages.registerDriver({ id: 'knxwire', create: () => storage });
  storages.defaultDriver = 'knxwire';
  // It would check each endpoint at each start, only to warn that lamps have no scenes cluster.
  environment.vars.set('endpoint.validation', 'off');
  if (settings.interface) environment.vars.set('mdns.networkInterface', settings.interface);

  const { AggregatorEndpoint } = load(
    '@matter/node/endpoints/aggregator',
  ) as typeof import('@matter/node/endpoints/aggregator');
  const node: ServerNode = await matter.ServerNode.create({
    id: 'bridge',
    network: {
      port: settings.port,
      // A controller notices within this time that the bridge has gone.
      subscriptionOptions: {
        minInterval: general.Seconds(2),
        maxInterval: general.Seconds(60),
        randomizationWindow: general.Seconds(10),
      },
    },
    // We open the window, so that we hear when it closes.
    commissioning: { enabled: false },
    productDescription: { name: 'knxwire', deviceType: AggregatorEndpoint.deviceType },
    basicInformation: {
      vendorId: types.VendorId(VENDOR),
      vendorName: 'knxwire',
      productId: PRODUCT,
      productName: 'KNX bridge',
      productLabel: 'KNX bridge',
      nodeLabel: 'knxwire',
      hardwareVersion: 1,
      softwareVersion: 1,
    },
  });
  // Alexa wants the aggregator on endpoint 1.
  const aggregator = await node.add(AggregatorEndpoint, { id: 'devices', number: 1 });
  const endpoints = new Endpoints(aggregator, storage, forward, warn);
  let pairings: Pairings | undefined;
  let stopping = false;

  async function start(): Promise<void> {
    await node.start();
    node.lifecycle.offline.on(() => {
      if (stopping) return;
      // matter.js goes offline to reset itself when the last controller has left. Anything else is a fault.
      if (node.lifecycle.isCommissioned) process.exit(1);
      tell({ type: 'unpaired' });
    });
    pairings = new Pairings(node, (pairing) => tell({ type: 'pairing', pairing }));
    if (!node.lifecycle.isCommissioned) await pairings.openWindow();
    resumeSubscriptions(node).catch((error: unknown) => debug(messageOf(error)));
  }

  return async (task) => {
    switch (task.task) {
      case 'endpoints':
        return endpoints.replace(task.plans, node.state.basicInformation.uniqueId ?? '');
      case 'report':
        for (const [id, state] of task.states) await endpoints.report(id, state);
        for (const id of task.presses) await endpoints.press(id);
        return;
      case 'start':
        return start();
      case 'openWindow':
        return pairings?.openWindow();
      case 'remove':
        return pairings?.remove(task.index);
      case 'stop':
        stopping = true;
        return node.close();
    }
  };
}

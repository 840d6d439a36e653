// Controllers of matter.js in a process of their own. What they show comes from their subscriptions alone.
const { config } = require('@matter/nodejs/config');

Object.assign(config, {
  loadProcessArgv: false,
  loadProcessEnv: false,
  loadConfigFile: false,
  trapProcessSignals: false,
  installFilesystem: false,
  initializeStorage: false,
});
require('@matter/nodejs');
const { camelize, Environment, Logger, MemoryStorageDriver, StorageService } = require('@matter/general');
const { Matter } = require('@matter/model');
const { ControllerBehavior, ServerNode } = require('@matter/node');
const { Write } = require('@matter/protocol');
const { QrPairingCodeCodec, Status, StatusResponseError } = require('@matter/types');

Logger.level = process.env.MATTER_LOG ?? 'fatal';
const storages = Environment.default.get(StorageService);
storages.registerDriver(MemoryStorageDriver);
storages.defaultDriver = 'memory';

const peers = new Map();
const events = [];
let lastInvoked;

const labelOf = (endpoint) => endpoint.state.bridgedDeviceBasicInformation?.nodeLabel;
const bridged = (name) => [...peers.get(name).endpoints].filter(labelOf);

function find(name, label) {
  const found = bridged(name).find((endpoint) => labelOf(endpoint) === label);
  if (!found) throw new Error(`${name} has no ${label}, but ${bridged(name).map(labelOf).join(', ')}`);
  return found;
}

function statusOf(error) {
  const response = StatusResponseError.of(error);
  if (!response) throw error;
  return Status[response.code];
}

const actions = {
  async pair(name, code) {
    const node = await ServerNode.create(ServerNode.RootEndpoint.with(ControllerBehavior), {
      id: name,
      network: { port: 0 },
      commissioning: { enabled: false },
      controller: { adminFabricLabel: name },
    });
    await node.start();
    const [scanned] = code.startsWith('MT:') ? QrPairingCodeCodec.decode(code) : [];
    const peer = await node.peers.commission({
      ...(scanned
        ? { passcode: scanned.passcode, longDiscriminator: scanned.discriminator }
        : { pairingCode: code }),
      onAttestationFailure: true,
    });
    peers.set(name, peer);
    for (const endpoint of bridged(name))
      for (const event of ['initialPress', 'shortRelease'])
        endpoint.events.switch?.[event].on(() => void events.push(`${name} ${labelOf(endpoint)} ${event}`));
  },

  /** By label: the number, the device type and the attributes. */
  show: (name) =>
    Object.fromEntries(
      bridged(name).map((endpoint) => {
        const types = endpoint.state.descriptor.deviceTypeList.map(
          ({ deviceType }) => Matter.deviceTypes(deviceType).name,
        );
        const clusters = Object.keys(endpoint.behaviors.supported).map((id) => [
          id,
          { ...endpoint.state[id] },
        ]);
        return [
          labelOf(endpoint),
          { number: endpoint.number, type: types[0], ...Object.fromEntries(clusters) },
        ];
      }),
    ),

  /** For the benchmark. */
  lastInvoked: () => lastInvoked,

  events: () => events.splice(0),

  /** Every command that an endpoint says it accepts, as `cluster.command`. */
  accepted: (name, label) =>
    Object.entries(find(name, label).behaviors.supported).flatMap(([id, { cluster }]) =>
      (find(name, label).state[id].acceptedCommandList ?? []).map((command) => {
        const model = Matter.clusters(cluster.id).commands.find(
          (each) => each.id === command && each.isRequest,
        );
        return `${id}.${camelize(model.name)}`;
      }),
    ),

  invoke(name, label, path, fields) {
    const [cluster, command] = path.split('.');
    const commands = find(name, label).commandsOf(cluster);
    lastInvoked = process.hrtime.bigint();
    return commands[command](fields ?? undefined).then(() => 'Success', statusOf);
  },

  async write(name, label, path, value) {
    const [id, attributes] = path.split('.');
    const endpoint = find(name, label);
    const { cluster } = endpoint.behaviors.supported[id];
    const request = Write(Write.Attribute({ endpoint: endpoint.number, cluster, attributes, value }));
    return peers
      .get(name)
      .interaction.write(request)
      .then(([{ status }]) => Status[status], statusOf);
  },
};

process.on('message', async ({ call, action, args }) => {
  try {
    const result = JSON.stringify(await actions[action](...args), (_key, value) =>
      typeof value === 'bigint' ? String(value) : value,
    );
    process.send({ call, result: result && JSON.parse(result) });
  } catch (error) {
    process.send({ call, error: `${error.stack}\n${error.cause ?? ''}${error.errors ?? ''}` });
  }
});
process.on('disconnect', () => process.exit());

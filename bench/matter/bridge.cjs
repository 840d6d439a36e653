// One Matter bridge with dimmers, in a process of its own: ours, or one of matter.js alone.
const { createSocket } = require('node:dgram');
const { once } = require('node:events');

const { variant, count, port, data } = JSON.parse(process.argv[2]);
const address = (number) => `${1 + (number >> 11)}/${(number >> 8) & 7}/${number & 255}`;

async function ours() {
  const devices = Array.from({ length: count }, (_, number) => {
    const [ga, status_ga, level, levelStatus] = [0, 1, 2, 3].map((part) => address(4 * number + part));
    const options = { ga, status_ga, brightness: { ga: level, status_ga: levelStatus } };
    return { kind: 'Dimmer', name: `Lamp ${number}`, options };
  });
  return new Promise((resolve) => {
    const info = (line) => /\d{4}-\d{3}-\d{4}/.test(line) && resolve(line.slice(-13));
    const logger = { error: console.error, warn() {}, info, debug() {}, trace() {} };
    const settings = { gateway: `127.0.0.1:${port}`, building: { devices }, data, matter: true, logger };
    require('knxwire/service').startService(settings);
  });
}

/** The least that gets a bit onto the bus: a tunnel that waits for nothing. */
async function bareTunnel() {
  const socket = createSocket('udp4');
  const send = (type, ...body) =>
    socket.send(Buffer.from([6, 16, type >> 8, type & 255, 0, 6 + body.length, ...body]), port, '127.0.0.1');
  const anywhere = [8, 1, 0, 0, 0, 0, 0, 0];
  send(0x205, ...anywhere, ...anywhere, 4, 4, 2, 0);
  const [{ 6: channel }] = await once(socket, 'message');
  socket.on('message', (frame) => frame[3] === 0x20 && send(0x421, 4, channel, frame[8], 0));
  let counter = 0;
  return (on) =>
    send(0x420, 4, channel, counter++ & 255, 0, 0x11, 0, 0xbc, 0xe0, 0, 0, 8, 0, 1, 0, 0x80 | on);
}

/** `stock` has the lamps that matter.js ships. `lean` has the clusters and the savings that ours has. */
async function bare() {
  const lean = variant === 'lean';
  const flags = {
    loadProcessArgv: false,
    loadProcessEnv: false,
    loadConfigFile: false,
    defaultStoragePath: data,
  };
  Object.assign(
    require('@matter/nodejs/config').config,
    flags,
    lean && { installFilesystem: false, initializeStorage: false },
  );
  require('@matter/nodejs');
  const { Environment, Logger, MemoryStorageDriver, StorageService } = require('@matter/general');
  const { MutableEndpoint, ServerNode, SupportedBehaviors } = require('@matter/node');
  const behavior = (name) => require(`@matter/node/behaviors/${name}`);
  Logger.level = 'fatal';
  if (lean) {
    Environment.default.get(StorageService).registerDriver(MemoryStorageDriver);
    Environment.default.get(StorageService).defaultDriver = 'memory';
    Environment.default.vars.set('endpoint.validation', 'off');
  }
  let write;
  class Switching extends behavior('on-off')[lean ? 'OnOffBehavior' : 'OnOffServer'].with('Lighting') {
    static lockOnInvoke = false;
  }
  Object.assign(Switching.prototype, { on: () => write(1), off: () => write(0) });
  const information = behavior('bridged-device-basic-information').BridgedDeviceBasicInformationServer;
  const Lamp = !lean
    ? require('@matter/node/devices/dimmable-light').DimmableLightDevice.with(Switching, information)
    : MutableEndpoint({
        name: 'DimmableLight',
        deviceType: 0x101,
        deviceRevision: 4,
        behaviors: SupportedBehaviors(
          Switching,
          information,
          behavior('level-control').LevelControlBehavior.with('OnOff', 'Lighting'),
          behavior('groups').GroupsServer,
          behavior('identify').IdentifyBehavior,
        ),
      });
  const node = await ServerNode.create({ id: 'bridge' });
  const aggregator = await node.add(require('@matter/node/endpoints/aggregator').AggregatorEndpoint, {
    id: 'all',
  });
  for (let number = 0; number < count; number++)
    await aggregator.add(Lamp, {
      id: `lamp${number}`,
      bridgedDeviceBasicInformation: { nodeLabel: `Lamp ${number}` },
      levelControl: { currentLevel: 1, minLevel: 1, maxLevel: 254 },
      identify: { identifyType: 0 },
    });
  await node.start();
  process.on(
    'message',
    async (message) => message === 'connect' && process.send(Boolean((write = await bareTunnel()))),
  );
  return node.state.commissioning.pairingCodes.manualPairingCode;
}

void (variant === 'ours' ? ours() : bare()).then((code) => {
  const { user, system } = process.cpuUsage();
  process.send({ code, seconds: process.uptime(), processor: (user + system) / 1e6 });
  process.on('message', (message) => message === 'memory' && process.send(process.memoryUsage.rss()));
});
process.on('disconnect', () => process.exit());

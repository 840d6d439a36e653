// A program in the style of knx that uses all of its API. It prints what happens, one JSON array a line.
// Its argument holds the options that choose the link.
const knx = require('knxwire');

const plain = (value) => (Buffer.isBuffer(value) ? value.toString('hex') : value);
const tell =
  (name) =>
  (...args) =>
    console.log(JSON.stringify([name, ...args.map(plain)]));
const tellFrame = (name) => (datagram) => tell(name)(datagram.cemi.dest_addr, datagram.cemi.ctrl.acknowledge);

// Without `new`, as the README of knx has it.
const connection = knx.Connection({
  ipPort: 3671,
  interface: 'knx0',
  physAddr: '1.1.99',
  loglevel: 'error',
  debug: false,
  manualConnect: true,
  minimumDelay: 30,
  suppress_ack_ldatareq: true,
  localEchoInTunneling: true,
  handlers: {
    connected() {
      tell('connected')(this.state, this.useTunneling, this.remoteEndpoint.addr, this.localAddress);
    },
    disconnected: () => tell('disconnected')(),
    error: (text) => tell('error')(text),
    event: tell('event'),
  },
  ...JSON.parse(process.argv[2]),
});

const NAMES = [
  'event_5/0/1',
  'GroupValue_Write_5/0/1',
  'GroupValue_Write',
  'GroupValue_Response',
  'GroupValue_Read',
];
for (const name of NAMES) connection.on(name, tell(name));
for (const name of ['transition', 'transitioned']) connection.on(name, ({ toState }) => tell(name)(toState));
connection.on('confirmed', tellFrame('confirmed'));
connection.on('tunnelreqfailed', tellFrame('tunnelreqfailed'));
connection.on('*', (name, ...args) => name === 'own' && tell('*')(name, ...args));
connection.on('GroupValue_Read_4/0/1', () => connection.respond('4/0/1', -2, 'DPT9.001'));

const removed = tell('removed');
connection.on('event', removed);
connection.off('event', removed);
connection.on('connected', removed).off();
connection.emit('own', 1);

const mode = new knx.Datapoint({ ga: '3/0/1', dpt: 'DPT1.001', autoread: true }, connection);
mode.on('change', tell('mode change'));
const temperature = new knx.Datapoint({ ga: '2/0/1', dpt: 'DPT9.001' });
temperature.bind(connection);
temperature.on('event', tell('temperature event'));
temperature.on('change', tell('temperature change'));
const light = new knx.Devices.BinarySwitch({ ga: '1/0/9', status_ga: '1/1/9' }, connection);
light.status.on('change', tell('light change'));

const first = connection.on('connected', () => {
  first.off();
  const began = performance.now();
  connection.write('1/0/1', true);
  connection.write('2/1/0', 22.5, 'DPT9.001', tell('written'));
  connection.write('2/1/1', 50, 'DPT5.001');
  connection.write('2/1/2', 'Grüße', 'DPT16.001');
  connection.writeRaw('1/0/2', Buffer.from([0x0b]), 4);
  connection.writeRaw('1/0/3', Buffer.from([0x07, 0x30]), 16, () =>
    tell('six writes took')(performance.now() - began),
  );
  temperature.write(21);
  light.switchOn();
  light.switchOff();
  light.write(1);
  light.control.write(0);
});

connection.on('GroupValue_Write_6/0/1', () => connection.read('1/1/1', tell('read')));
connection.on('GroupValue_Write_6/0/2', () => mode.read(tell('mode read')));
process.on('SIGUSR2', () => connection.write('6/0/3', true, 'DPT1.001', tell('written late')));
connection.on('GroupValue_Write_7/7/7', () => {
  tell('values')(temperature.toString(), mode.current_value, light.status.current_value);
  connection.Disconnect(() => {
    tell('closed')(connection.state);
    knx.Log.get().error('the end');
  });
});

tell('before Connect')(connection.state);
connection.Connect();

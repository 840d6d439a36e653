import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { connect } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { discover } from '../../src';
import { SERVICE_TYPE } from '../../src/frames/header';
import { loadKeyring } from '../../src/secure';
import { BACKBONE_KEY, HEAT_KEY, HOUSE, keyringFile, LIGHT, LIGHT_KEY, PASSWORD } from '../secure/keyrings';
import { bytes } from '../support/bytes';
import { inPrivateNetwork } from '../support/private-network';
import { opened, simulated } from '../support/simulated';
import { capture } from './tshark';

const HOST = '192.168.77.1';
const event = (emitter, name: string) => new Promise((heard) => emitter.once(name, heard));

async function telegrams(connection): Promise<void> {
  await connection.write('1/2/3', true);
  await connection.write('1/2/4', 32, '5.010');
  await connection.write('28/1/1', 22.5, '9.001');
  await connection.respond('1/2/5', -2, '9.001');
  for (const length of [14, 15, 253]) await connection.writeRaw('1/2/6', Buffer.alloc(length, 0xa5));
  await connection.read('2/1/0');
}

/** Other clients ask for every interface feature, and for channels that do not exist. Ours does neither. */
async function foreignRequests(): Promise<void> {
  const socket = connect(3671, HOST);
  const ask = async (request: string) =>
    (await Promise.all([once(socket, 'data'), socket.write(bytes(request))]))[0][0];
  const granted = await ask('06 10 02 05 00 1a 08 02 00 00 00 00 00 00 08 02 00 00 00 00 00 00 04 04 02 00');
  const channel = granted.toString('hex', 6, 7);
  for (let feature = 1; feature <= 8; feature++)
    await ask(`06 10 04 22 00 0c 04 ${channel} 0${feature - 1} 00 0${feature} 00`);
  await ask('06 10 02 07 00 10 ee 00 08 02 00 00 00 00 00 00');
  socket.destroy();
}

/** Has the client and the simulator send every kind of frame that they can. */
async function everyFrame(): Promise<void> {
  const { simulator, spec } = await simulated({
    host: HOST,
    port: 3671,
    routing: true,
    name: 'Dissected',
    tunnels: 4,
  });
  await discover({ interface: 'knx0', timeout: 500 });
  await discover({ ipAddr: HOST });

  for (const options of [
    {},
    { nat: false, suppress_ack_ldatareq: false },
    { protocol: 'tcp', tunnelAddress: '1.0.3' },
  ]) {
    const { connection } = await opened({ ...spec, ...options });
    await telegrams(connection);
    simulator.setFaults({ confirmation: 'negative' });
    await expect(connection.write('1/2/7', true)).rejects.toMatchObject({ code: 'NOT_CONFIRMED' });
    // A missing confirmation makes the client ask for the connection state.
    simulator.setFaults({ confirmation: 'none' });
    await connection.write('1/2/8', true);
    simulator.setFaults({ busOutage: true });
    await event(connection, 'busConnected');
    await expect(connection.write('1/2/9', true)).rejects.toMatchObject({ code: 'NOT_CONFIRMED' });
    simulator.setFaults({});
    await event(connection, 'busConnected');
    simulator.hangUp();
    await event(connection, 'connected');
    await connection.close();
  }

  await foreignRequests();
  simulator.setFaults({ noFreeTunnel: true });
  await expect(opened({ ...spec, timeout: 1000 })).rejects.toMatchObject({ code: 'NO_FREE_TUNNEL' });
  simulator.setFaults({});

  const { connection: router } = await opened({ interface: 'knx0', physAddr: '1.1.99' });
  await telegrams(router);
  simulator.reportBusy(100);
  simulator.reportLost(5);
  await event(router, 'lostMessages');
  await router.close();
  await simulator.close();
}

// The simulator has no device management, and rightly does not list it.
const NO_MANAGEMENT = 'Expert Info (Warning/Protocol): Missing: Device Management (0x03)';

const DEVICE = { 'knxip.device.name': 'Dissected', 'knxip.medium': '0x02', 'knxip.mcaddr': '224.0.23.12' };
const FRAMES: [transport: string, summary: RegExp, fields?: Record<string, string>][] = [
  ['udp', /Search Request, Discovery @ 192\.168\.77\.1:\d+$/],
  ['udp', /Search Request, Discovery @ 0\.0\.0\.0:0$/],
  ['udp', /Search Request Extended, .* Dibs = \$01020607$/, { 'knxip.srp.mandatory': '0' }],
  ['udp', /Search Response, Control @ 192\.168\.77\.1:3671, 1\.0\.0 /, DEVICE],
  [
    'udp',
    /Search Response Extended, Control @ 192\.168\.77\.1:3671/,
    { ...DEVICE, 'knxip.knxaddr': '0x1000,0x1001,0x1002,0x1003,0x1004', 'knxip.maxapdulength': '254' },
  ],
  ['udp', /Description Request/],
  ['udp', /Description Response: DevInfo, SuppSvc$/, DEVICE],
  [
    'udp',
    /Connect Request, Control @ 0\.0\.0\.0:0, Data @ 0\.0\.0\.0:0, Tunnel$/,
    { 'knxip.tunnel.layer': '0x02' },
  ],
  ['udp', /Connect Request, Control @ (192\.168\.77\.1:\d+), Data @ \1, Tunnel$/],
  ['udp', /Connect Response, .* Data @ 192\.168\.77\.1:3671, 1\.0\.1, Tunnel$/],
  ['udp', /Connect Response: E_NO_MORE_CONNECTIONS$/],
  ['tcp', /Connect Request, .* Tunnel, 1\.0\.3$/, { 'knxip.hostprotocol': '0x02,0x02' }],
  ['tcp', /Connect Response, .* 1\.0\.3, Tunnel$/],
  ['udp', /Tunneling Acknowledgement, #01:7 OK$/],
  ['udp', /L_Data\.req, A P=Low/, { 'cemi.ack': '1' }],
  ['tcp', /Connection State Response, Conn #EE: E_CONNECTION_ID$/],
  ['tcp', /Feature Response/, { 'knxip.tunnel.feature': '0x07' }],
  ['udp', /Routing Busy: 100 ms$/, { 'knxip.busy.control': '0x0000' }],
  ['udp', /Routing Loss: 5$/],
  ['udp', /Routing Indication; cEMI L_Data\.ind, P=Low, H=5, Src=1\.0\.1, Dst=1\/2\/3/],
];
for (const transport of ['udp', 'tcp']) {
  FRAMES.push(
    [transport, /Connection State Request, Conn #\w\w, Control/],
    [transport, /Connection State Response, Conn #\w\w: OK$/],
    [transport, /Feature Set/, { 'knxip.tunnel.feature': '0x08' }],
    [transport, /Feature Get/, { 'knxip.tunnel.feature': '0x03' }],
    [transport, /Feature Info/, { 'knxip.tunnel.feature': '0x03' }],
    [transport, /Disconnect Request, Conn #\w\w, Control/],
    [transport, /Disconnect Response, Conn #\w\w: OK$/],
    [transport, /L_Data\.con, .* Dst=1\/2\/3,/, { 'cemi.ce': '0' }],
    [transport, /L_Data\.con, .* Dst=1\/2\/7,/, { 'cemi.ce': '1' }],
    [transport, /Tunneling Request.* L_Data\.ind, .* Dst=2\/1\/0, GroupValueResp, \$0C1A$/],
  );
}

const filled = (length: number) => Array(length).fill('a5').join(':');
/** What `telegrams` sends. A frame type of 0 is an extended frame. */
const TELEGRAMS: [summary: string, fields: Record<string, string>][] = [
  ['1/2/3, GroupValueWrite \\$01$', { 'cemi.len': '1', 'cemi.ft': '1' }],
  ['1/2/4, GroupValueWrite, \\$20$', { 'cemi.len': '2' }],
  ['28/1/1, GroupValueWrite, \\$0C65$', { 'cemi.len': '3' }],
  ['1/2/5, GroupValueResp, \\$8738$', {}],
  ['1/2/6, GroupValueWrite', { 'cemi.len': '15', 'cemi.ft': '1', 'cemi.data': filled(14) }],
  ['1/2/6, GroupValueWrite', { 'cemi.len': '16', 'cemi.ft': '0', 'cemi.data': filled(15) }],
  ['1/2/6, GroupValueWrite', { 'cemi.len': '254', 'cemi.ft': '0', 'cemi.data': filled(253) }],
  ['2/1/0, GroupValueRead$', { 'cemi.len': '1' }],
];
for (const [summary, fields] of TELEGRAMS) {
  FRAMES.push(
    ['udp', RegExp(`L_Data.req, (X )?P=Low, H=6, Src=1.0.1, Dst=${summary}`), fields],
    ['tcp', RegExp(`L_Data.req, (X )?P=Low, H=6, Src=1.0.3, Dst=${summary}`), fields],
    [
      'udp',
      RegExp(`Routing Indication; cEMI L_Data.ind, (X )?P=Low, H=6, Src=1.1.99, Dst=${summary}`),
      fields,
    ],
  );
}

const BROKEN = {
  'a total length that is too great': '06 10 04 21 00 0b 04 01 05 00',
  'an endpoint that is cut short': '06 10 02 01 00 0c 08 01 7f 00 00 01',
  'a cEMI length that is too great': '06 10 05 30 00 11 29 00 bc e0 11 01 0a 03 05 00 81',
  'a busy report of the wrong size': '06 10 05 32 00 0a 04 00 00 64',
  'no KNXnet/IP at all': 'ff',
};

inPrivateNetwork(__filename, () => {
  test(
    'tshark reads every kind of frame that we send as we mean it',
    { timeout: 180_000 },
    async (context) => {
      const frames = await capture(context, everyFrame);

      const faulty = frames.filter(({ complaints }) => complaints.some((text) => text !== NO_MANAGEMENT));
      expect(faulty.map(({ summary, complaints }) => [summary, complaints])).toEqual([]);
      const services = new Set(frames.map(({ fields }) => Number(fields['knxip.service'])));
      // Local device management is dissected in management.test.ts.
      const expected = Object.entries(SERVICE_TYPE).filter(([name]) => !name.startsWith('DEVICE_'));
      expect(services).toEqual(new Set(expected.map(([, type]) => type)));
      const missing = FRAMES.filter(
        ([transport, summary, fields = {}]) =>
          !frames.some(
            (frame) =>
              frame.transport === transport &&
              summary.test(frame.summary) &&
              Object.entries(fields).every(([name, value]) => frame.fields[name] === value),
          ),
      );
      expect(missing).toEqual([]);
    },
  );

  test(
    'tshark reads the secure frames, and checks the MACs of those that it has keys for',
    { timeout: 180_000 },
    async (context) => {
      const router = { interface: 'knx0', physAddr: '1.1.2' };
      const keyring = await loadKeyring(keyringFile(HOUSE), PASSWORD);
      const frames = await capture(context, async () => {
        const secured = await simulated({ host: HOST, port: 3671, routing: true, secure: { keyring } });
        for (const options of [secured.spec, router]) {
          const { connection } = await opened({ ...options, secure: { keyring } });
          await connection.write(LIGHT, true);
          await connection.close();
        }
        await secured.simulator.close();
        // Over a plain link, the dissector sees the Data Secure APDU too.
        const { connection } = await opened({ ...router, secure: { keyring, dataSecureOnly: true } });
        await connection.write(LIGHT, true);
      }, [BACKBONE_KEY, LIGHT_KEY, HEAT_KEY]);
      // It has the keys, and not the keyring that says which address they belong to.
      const faulty = frames.filter(({ complaints }) =>
        complaints.some((text) => !text.endsWith('Unknown group address')),
      );
      expect(faulty.map(({ summary, complaints }) => [summary, complaints])).toEqual([]);
      const services = frames.map(({ fields }) => Number(fields['knxip.service']));
      // The wrapper, session request and response, and the timer. Authentication and status travel wrapped.
      expect(services).toEqual(expect.arrayContaining([0x950, 0x951, 0x952, 0x955]));
      const summaries = frames.map(({ summary }) => summary).join('\n');
      expect(summaries).toMatch(/Timer Notify, .* MAC OK/);
      expect(summaries).toMatch(
        /Secure Wrapper, .* MAC OK; \n.*Src=1.1.2, .* DataSec, .* MAC OK; .*GroupValueWrite \$01/,
      );
    },
  );

  test('tshark does complain of broken frames', { timeout: 180_000 }, async (context) => {
    const socket = createSocket('udp4');
    onTestFinished(() => void socket.close());
    const sound = '06 10 04 21 00 0a 04 01 05 00';
    const frames = await capture(context, async () => {
      for (const frame of [sound, ...Object.values(BROKEN)]) {
        await new Promise((sent) => socket.send(bytes(frame), 3671, '127.0.0.1', sent));
      }
    });
    const names = ['sound', ...Object.keys(BROKEN)];
    expect(names.filter((_, index) => frames[index].complaints.length === 0)).toEqual(['sound']);
  });
});

// `knxwire check` on a line of 33 devices, beside the plain way of checking: listen first, then ask one device at a time
// for all its facts, scan every address, and read the states. Each has a simulated bus of its own, in real time.
import { TextReader, Uint8ArrayWriter, ZipWriter } from '@zip.js/zip.js';
import { spawn } from 'node:child_process';
import { Socket } from 'node:dgram';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { children, folder } from './scratch.mjs';

const require = createRequire(import.meta.url);
const { connect } = require('knxwire');
const { AddressBook, loadAddressBook } = require('knxwire/ets');
const { Management } = require('knxwire/management');
const { decodeMessage } = require('knxwire/recording');
const { startSimulator } = require('knxwire/simulator');

/** The mean time of a management frame on twisted pair, in milliseconds. */
const FRAME_TIME = 22;
/** How long a device takes to answer. */
const THINKING_TIME = 20;
/** Both ways mean to leave half of the bus free. The load is taken over every stretch of this length. */
const WINDOW = 10_000;
const MOST_LOAD = 60;
const TUNNELING_REQUEST = 0x0420;
const PROGRAM = 'M-00FA_A-0001-10-ABCD';

// The four oldest answer only over a connection. One device is dead, and one has stopped its application.
const MASKS = [...Array(20).fill('07B0'), ...Array(9).fill('0705'), '0021', '0021', '0012', '0012'];
const FAULTS = { 7: { silent: true }, 24: { halted: true } };
const DEVICES = MASKS.map((mask, n) => ({
  address: `1.1.${n + 1}`,
  mask,
  application: { number: 1, version: 0x10 },
  answers: [`1/1/${n}`],
  faults: { delay: THINKING_TIME, needsConnection: mask < '0700', ...FAULTS[n + 1] },
}));
const STRANGER = { address: '1.1.77' };
const EXPECTED = '1.1.24 1.1.7 1.1.77';

async function writeProject(file) {
  const knx = (body) => `<KNX xmlns="http://knx.org/xml/project/23">${body}</KNX>`;
  const each = (make) => DEVICES.map((_, n) => make(n)).join('');
  const device = (n) => `<DeviceInstance Id="P-0001-0_DI-${n}" Address="${n + 1}" Name="Actuator ${n + 1}"
    ProductRefId="M-00FA_H-1_P-1" Hardware2ProgramRefId="M-00FA_H-1_HP-1"><ComObjectInstanceRefs>
    <ComObjectInstanceRef RefId="O-0_R-1" Links="GA-${2 * n}" /><ComObjectInstanceRef RefId="O-1_R-1" Links="GA-${2 * n + 1}" />
    </ComObjectInstanceRefs></DeviceInstance>`;
  const addresses = (n) => `
    <GroupAddress Id="P-0001-0_GA-${2 * n}" Address="${0x800 + n}" Name="Light ${n} switch" DatapointType="DPST-1-1" />
    <GroupAddress Id="P-0001-0_GA-${2 * n + 1}" Address="${0x900 + n}" Name="Light ${n} status" DatapointType="DPST-1-11" />`;
  const object = (n, ...flags) => `<ComObject Id="${PROGRAM}_O-${n}" ObjectSize="1 Bit"
    ${['Communication', ...flags].map((flag) => `${flag}Flag="Enabled"`).join(' ')} />
    <ComObjectRef Id="${PROGRAM}_O-${n}_R-1" RefId="${PROGRAM}_O-${n}" />`;
  const files = {
    'P-0001/project.xml': knx('<ProjectInformation GroupAddressStyle="ThreeLevel" />'),
    'P-0001/0.xml': knx(`<Project><Installations><Installation>
      <Topology><Area Address="1"><Line Address="1"><Segment>${each(device)}</Segment></Line></Area></Topology>
      <GroupAddresses><GroupRanges><GroupRange Name="Lights">${each(addresses)}</GroupRange></GroupRanges></GroupAddresses>
      </Installation></Installations></Project>`),
    'M-00FA/Hardware.xml': knx(`<Product Id="M-00FA_H-1_P-1" Text="Actuator" OrderNumber="A-1" />
      <Hardware2Program Id="M-00FA_H-1_HP-1"><ApplicationProgramRef RefId="${PROGRAM}" /></Hardware2Program>`),
    [`M-00FA/${PROGRAM}.xml`]: knx(object(0, 'Write') + object(1, 'Read', 'Transmit')),
  };
  const writer = new ZipWriter(new Uint8ArrayWriter(), { useWebWorkers: false });
  for (const [name, text] of Object.entries(files)) await writer.add(name, new TextReader(text));
  writeFileSync(file, await writer.close());
}

// The load is read from what each simulated gateway tells its client: an indication for a frame of a device, and a
// confirmation for one of the client's. A frame that nobody acknowledges has gone over the line four times.
const framesByPort = new Map();
const { send } = Socket.prototype;
Socket.prototype.send = function (datagram, ...rest) {
  const frames = datagram.readUInt16BE?.(2) === TUNNELING_REQUEST && framesByPort.get(this.address().port);
  if (frames) {
    const { size, failed } = decodeMessage({ time: new Date(), cemi: datagram.subarray(10) });
    frames.push({ at: performance.now(), ms: ((failed ? 4 : 1) * (76 + 13 * size)) / 9.6 });
  }
  return send.call(this, datagram, ...rest);
};

async function measure(name, file, way) {
  const { addresses } = await loadAddressBook(file);
  const simulator = await startSimulator({
    house: false,
    addressBook: new AddressBook(addresses),
    diagnosis: true,
    faults: { busDelay: FRAME_TIME },
  });
  for (const device of [...DEVICES, STRANGER]) simulator.addDevice(device);
  const gateway = { ipAddr: simulator.host, ipPort: simulator.port, loglevel: 'error' };
  const frames = [];
  framesByPort.set(simulator.port, frames);
  const running = way(gateway, file);
  // Only the command has a process to start and a project to load, so the time counts from the tunnel.
  for (let over = false; !over && simulator.tunnels.length === 0;)
    over = await Promise.race([running, sleep(5)]);
  const start = performance.now();
  const { found, firstAt } = await running;
  const took = performance.now() - start;
  await simulator.close();

  if (found.toSorted().join(' ') !== EXPECTED) throw new Error(`${name} found ${found.join(' ')}`);
  const busy = (from, to) => frames.reduce((sum, { at, ms }) => sum + (at >= from && at < to ? ms : 0), 0);
  const peak = Math.max(...frames.map(({ at }) => (100 * busy(at, at + WINDOW)) / WINDOW));
  const seconds = (ms) => `${(ms / 1000).toFixed(1)} s`;
  console.log(
    `${name}: ${seconds(took)}, first finding after ${seconds(firstAt - start)}; the bus was busy for ${seconds(busy(0, Infinity))}, and ${peak.toFixed(0)} % of the busiest ${WINDOW / 1000} s`,
  );
  return { took, peak };
}

async function command({ ipAddr, ipPort }, file) {
  const cli = join(import.meta.dirname, '..', require('../package.json').bin.knxwire);
  const args = [cli, 'check', '--no-config', '--project', file, '--gateway', `${ipAddr}:${ipPort}`];
  const child = spawn(process.execPath, args, { stdio: ['ignore', 'pipe', 'ignore'] });
  children.push(child);
  let [text, firstAt] = [''];
  child.stdout.on('data', (part) => ((text += part), (firstAt ??= performance.now())));
  await once(child, 'close');
  return { found: text.match(/^\d+[./]\d+[./]\d+/gm) ?? [], firstAt };
}

// It rests after each device for as long as that took, and reports at the end.
async function oneAtATime(gateway) {
  const connection = await connect(gateway);
  const management = new Management(connection);
  const found = [];
  await sleep(30_000);
  for (const { address } of DEVICES) {
    const start = performance.now();
    const ask = () => management.info(address);
    const info = await ask()
      .catch(ask)
      .catch(() => undefined);
    if (info?.runState !== 'running') found.push(address);
    await sleep(Math.min(2000, performance.now() - start));
  }
  for (const { address } of await management.scan('1.1'))
    if (!DEVICES.some((device) => device.address === address)) found.push(address);
  const reads = [];
  for (const { answers } of DEVICES) {
    reads.push(connection.readTelegram(answers[0], { timeout: 2000 }).catch(() => {}));
    await sleep(100);
  }
  await Promise.all(reads);
  await management.close();
  await connection.close();
  return { found, firstAt: performance.now() };
}

function check(what, met) {
  console.log(`${met ? 'met   ' : 'MISSED'} ${what}`);
  if (!met) process.exitCode = 1;
}

const file = join(folder, 'house.knxproj');
await writeProject(file);
const [ours, plain] = await Promise.all([
  measure('knxwire check', file, command),
  measure('one at a time', file, oneAtATime),
]);
check(
  `it takes ${(ours.took / plain.took).toFixed(2)} of the time; at most a third`,
  ours.took <= plain.took / 3,
);
check(
  `it takes ${ours.peak.toFixed(0)} % of the bus; at most ${MOST_LOAD}, and no more than the plain way`,
  ours.peak <= Math.min(MOST_LOAD, plain.peak),
);

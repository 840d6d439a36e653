import { expect, test } from 'vitest';
import { buildingOf } from '../../src/cli/check/building';
import { findingText, summaryText } from '../../src/cli/check/report';
import { portOf } from '../../src/connection';
import { AddressBook } from '../../src/ets';
import { parseGroupAddress } from '../../src/frames/address';
import { checkProject } from '../../src/management/check/check';
import { bytes } from '../support/bytes';
import { codeBlocks } from '../support/docs';
import { outcome, useLine } from './rig';

const { start } = useLine();
const reportText = (report) => report.findings.map(findingText).join('') + summaryText(report);

/** An object with its flags as ETS shows them, such as `CRT`. */
const object = (address, letters) => ({
  number: 0,
  text: '',
  functionText: '',
  description: '',
  bits: null,
  dpt: null,
  channel: null,
  semantics: [],
  groupAddresses: [address],
  flags: Object.fromEntries(
    ['communication', 'read', 'write', 'transmit', 'update'].map((flag) => [
      flag,
      letters.includes(flag[0].toUpperCase()),
    ]),
  ),
});

const device = (address, name, objects = [], more = {}) => ({
  address,
  name,
  description: '',
  manufacturer: 'Acme',
  manufacturerId: 700,
  product: 'Product',
  orderNumber: 'A-4',
  application: { manufacturerId: 700, number: 7, version: 0x12 },
  serialNumber: null,
  secure: false,
  additionalAddresses: [],
  room: 'Hall',
  roomPath: ['Hall'],
  channels: [],
  objects,
  groupAddresses: objects.flatMap(({ groupAddresses }) => groupAddresses),
  ...more,
});

const ADDRESSES = [
  { address: '1/0/1', name: 'Hall light switch', dpt: '1.001' },
  { address: '1/1/1', name: 'Hall light status', dpt: '1.011' },
  { address: '2/0/1', name: 'Hall blind up/down', dpt: '1.008' },
  { address: '3/0/1', name: 'Outside temperature', dpt: '9.001' },
  { address: '3/0/2', name: 'Spare temperature', dpt: '9.001' },
];
const DEVICES = [
  device('1.1.1', 'Actuator', [object('1/0/1', 'CWU'), object('1/1/1', 'CRT'), object('2/0/1', 'CWU')]),
  device('1.1.2', 'Button', [object('1/0/1', 'CRT'), object('2/0/1', 'CRT'), object('1/1/1', 'CWU')]),
  device('1.1.3', 'Weather station', [object('3/0/1', 'CRT')]),
];
const bookOf = (devices = DEVICES) =>
  new AddressBook(ADDRESSES, { devices, details: { devices, functions: [] } });

/** Checks `book` against a bus that was built from `built`, after `prepare` has had its way with it. */
async function checked(prepare = (_rig) => {}, { book = bookOf(), built = book, ...options } = {}) {
  const rig = await start([], { book: built });
  const stranger = rig.line.bus.attach({ hear() {} });
  const say = (source, address, tpdu, more = {}) =>
    setTimeout(
      () => stranger.send({ source, destination: parseGroupAddress(address), tpdu: bytes(tpdu), ...more }),
      100,
    );
  prepare({ ...rig, say, at: (address) => rig.population.at(address) });
  const { signal } = new AbortController();
  const began = performance.now();
  const told = [];
  const onFinding = (finding) => told.push({ ...finding, at: performance.now() - began });
  const listeners = { onFinding, onStep() {}, onProgress() {} };
  const settings = {
    listen: 2000,
    scan: false,
    signal,
    ...listeners,
    ...(await buildingOf(book)),
    ...options,
  };
  const report = await outcome(checkProject(portOf(rig.connection), book, settings));
  return {
    ...rig,
    report,
    told,
    took: performance.now() - began,
    found: report.findings?.map(({ kind, address }) => `${kind} ${address}`),
  };
}

test('a healthy bus has no findings; the check reads only states, and leaves half of the bus free', async () => {
  // A device's T_ACK and response take 40 ms together.
  const { report, line, services } = await checked(
    (rig) => (rig.line.fate = (_frame, way) => [way === 'in' ? 40 : 0]),
  );
  expect(reportText(report)).toBe(
    '3 of 3 devices and 2 of 2 status addresses answered. The bus load was 0 %, and\n0 % in the busiest second.\nNo findings.\n',
  );
  expect(line.sent.filter(({ group }) => group).map(({ destination }) => destination)).toEqual([
    0, 0x0901, 0x1801, 0,
  ]);
  expect(services().filter((name) => /Write|Restart/.test(name))).toEqual([]);
  const seconds = (line.sent.at(-1).time - line.sent[0].time) / 1000;
  // Each frame of ours has one from the device, and each takes 20 ms.
  expect((line.sent.length * 2 * 0.02) / seconds).toBeLessThan(0.6);
});

test.each([
  [{ silent: true }, 'missingDevice'],
  [{ unloaded: true }, 'notLoaded'],
  [{ halted: true }, 'notRunning'],
])('a device with %o is one finding, which explains its silent addresses', async (faults, kind) => {
  const { found, report } = await checked(({ at }) => at('1.1.3').setFaults(faults));
  expect(found).toEqual([`${kind} 1.1.3`]);
  expect(report.findings[0].name).toBe('Weather station');
  expect(report.notes).toEqual(['The devices named above account for 1 status address without an answer.']);
});

test('a missing device explains its addresses also where the project lacks its product data', async () => {
  const bare = device('1.1.3', 'Weather station', [{ ...object('3/0/1', ''), flags: null }]);
  const { found, report } = await checked(({ at }) => at('1.1.3').remove(), {
    book: bookOf([...DEVICES.slice(0, 2), bare]),
  });
  expect([found, report.summary.statusAddresses]).toEqual([['missingDevice 1.1.3'], 2]);
});

test('another maker, another application, programming mode and an unexpected device', async () => {
  const [actuator, button, weather] = DEVICES;
  const built = bookOf([
    { ...actuator, manufacturerId: 131, application: { manufacturerId: 131, number: 7, version: 0x12 } },
    { ...button, application: { ...button.application, version: 0x11 } },
    // Sold under another brand.
    { ...weather, manufacturerId: 9 },
    device('1.1.77', 'Stranger'),
  ]);
  const { found, report } = await checked(({ at }) => (at('1.1.3').programmingMode = true), {
    built,
    scan: true,
  });
  expect(found).toEqual([
    'unexpectedDevice 1.1.77',
    'otherManufacturer 1.1.1',
    'otherApplication 1.1.2',
    'programmingMode 1.1.3',
  ]);
  expect(report.findings[1].problem).toBe('is made by MDT, but the project has a device by Acme.');
  expect(report.findings[2].problem).toBe(
    'runs the application 0x0007 version 1.1, but the project has 0x0007 version 1.2.',
  );
});

test('a dead line is told from a dead device', async () => {
  const { report } = await checked(({ population }) =>
    population.devices.forEach((one) => one.setFaults({ silent: true })),
  );
  expect(report.findings.map(({ advice }) => advice)).toEqual(
    Array(3).fill(expect.stringContaining('No device of its line')),
  );
});

test('placeholders, parts without an application, and secure or busy devices are notes', async () => {
  const passive = [
    device('1.1.8', 'Visu', [], { product: 'Dummy' }),
    device('1.1.9', 'Power', [], { application: null }),
  ];
  const prepare = ({ at }) => (
    at('1.1.1').setFaults({ toolKey: true }),
    at('1.1.2').setFaults({ busy: true, needsConnection: true })
  );
  const { found, report } = await checked(prepare, {
    book: bookOf([...DEVICES, ...passive]),
    built: bookOf(),
  });
  expect(found).toEqual([]);
  expect(report.notes).toEqual(
    [/tool key/, /refuses the connection/, /Visu/, /Power/].map((text) => expect.stringMatching(text)),
  );
  expect(report.summary).toMatchObject({ devices: 3, devicesAnswering: 3 });
});

test('a status address that nobody answers, and one that two answer', async () => {
  const withoutFlag = device('1.1.3', 'Weather station', [object('3/0/1', 'CT')]);
  const book = bookOf([...DEVICES.slice(0, 2), withoutFlag]);
  const second = device('1.1.2', 'Button', [object('1/1/1', 'CR')]);
  const { found, report } = await checked(
    ({ line }) => (line.fate = ({ group, destination }) => (group && destination === 0x1801 ? [] : [5])),
    { book, built: bookOf([DEVICES[0], second, withoutFlag]) },
  );
  expect(found).toEqual(['unansweredStatus 3/0/1', 'severalAnswers 1/1/1']);
  expect(report.findings[0].advice).toContain('set the Read flag on the object of 1.1.3 (Weather station)');
  expect(report.findings[1].problem).toContain('1.1.1 (Actuator), 1.1.2 (Button)');
});

test('points to the gateway when no status answers, and only then', async () => {
  const statuses = [1, 2, 3, 4].map((sub) => ({
    address: `3/0/${sub}`,
    name: `Temperature ${sub}`,
    dpt: '9.001',
  }));
  const hint = async (answering: number) => {
    const { report } = await checked(
      ({ line }) => (line.fate = ({ destination }) => (destination === answering ? [5] : [])),
      { book: new AddressBook(statuses) },
    );
    return report.notes.some((note) => note.startsWith('No status address answered at all'));
  };
  expect([await hint(0), await hint(0x1801)]).toEqual([true, false]);
});

test('values that do not fit, and senders and addresses that the project does not know', async () => {
  const { found, report } = await checked(({ say }) => {
    say(0x1102, '1/0/1', '008001');
    say(0x1102, '2/0/1', '0089');
    say(0x1103, '3/0/2', '008001020304');
    say(0x1109, '1/1/1', '0081');
    say(0x1102, '9/7/9', '0081');
  });
  expect(found).toEqual([
    'wrongValue 1/0/1',
    'wrongValue 2/0/1',
    'wrongValue 3/0/2',
    'unknownSender 1.1.9',
    'unknownAddress 9/7/9',
  ]);
  expect(report.findings[0].problem).toContain('DPT 1.001 has 1 bit, and the value has 1 byte');
});

test('repeats and bus load', async () => {
  const { found, report } = await checked(({ say }) => {
    for (let n = 0; n < 50; n++) say(0x1102, '1/0/1', '0081', { repeated: n < 9 });
  });
  expect(found).toEqual(['repeats null', 'busLoad null']);
  expect(report.summary).toMatchObject({ repeats: 9, busLoad: { mean: 50, peak: 101 } });
  expect(reportText(report)).toContain(
    'The bus repeated 9 of 52 telegrams, most of all those to 1/0/1 (9).\n  To do: ',
  );
});

test('an export has its addresses checked, and says what it lacks', async () => {
  const { found, report } = await checked(undefined, { book: new AddressBook(ADDRESSES), scan: true });
  expect(found).toEqual([]);
  expect(report.notes).toEqual([expect.stringContaining('The file has no devices')]);
  expect(report.summary.statusAddresses).toBeGreaterThan(0);
});

test.each([1000, 2300, 5000])('a link that is lost after %i ms gives no report', async (time) => {
  const { report } = await checked(({ line }) => setTimeout(() => line.cut(), time));
  expect(report).toBeOneOf(['LINK_LOST', 'DELIVERY_UNKNOWN']);
});

const many = (count) => Array.from({ length: count }, (_, n) => device(`1.1.${n + 10}`, `Device ${n}`));

test('a device as planned takes three questions; an old, a slow and a stopped one get a connection', async () => {
  const { found, report, line } = await checked(
    ({ at }) => {
      at('1.1.11').setFaults({ needsConnection: true });
      at('1.1.12').setFaults({ delay: 2500 });
      at('1.1.13').setFaults({ needsConnection: true, halted: true });
    },
    { book: bookOf(many(4)) },
  );
  const sentTo = (address) => line.sent.filter(({ destination }) => destination === address);
  expect(sentTo(0x110a).map(({ tpdu }) => tpdu.toString('hex'))).toEqual([
    '0300',
    '03d5040d1001',
    '03d504061001',
  ]);
  // The question that it ignores, T_Connect, three questions with their T_ACK, and T_Disconnect.
  expect(sentTo(0x110b)).toHaveLength(9);
  expect(found.filter((text) => !text.startsWith('unknownSender'))).toEqual(['notRunning 1.1.13']);
  expect(report.summary).toMatchObject({ devices: 4, devicesAnswering: 4 });
});

test('no ten seconds fill much more than half of the bus, whatever the devices are like', async () => {
  const frames = [];
  const book = bookOf([...DEVICES, ...many(24)]);
  const { took } = await checked(
    ({ population, line }) => {
      const kinds = [{}, { silent: true }, { halted: true }, { needsConnection: true }];
      population.devices.forEach((one, index) => one.setFaults(kinds[index % 4]));
      line.bus.listen(({ frame }) =>
        frames.push({ time: performance.now(), bits: 167 + 13 * frame.tpdu.length }),
      );
      line.sent.push = ({ time, group, destination, tpdu }) => {
        if (!group && !line.bus.acknowledges(destination))
          frames.push({ time, bits: 4 * (167 + 13 * tpdu.length) });
      };
    },
    { book, scan: true },
  );
  const loads = frames.map(
    (first) =>
      frames.reduce(
        (sum, { time, bits }) => sum + (time >= first.time && time < first.time + 10_000 ? bits : 0),
        0,
      ) / 96_000,
  );
  expect(Math.max(...loads)).toBeGreaterThan(0.45);
  expect(Math.max(...loads)).toBeLessThan(0.6);
  expect(took).toBeLessThan(80_000);
});

test('each finding is told once, long before the end, and our own questions are no load', async () => {
  const { told, took, report } = await checked(
    ({ at, say, population }) => {
      at('1.1.1').setFaults({ silent: true });
      say(0x1102, '9/7/9', '0081');
      for (const address of ['15.15.255', '15.15.255']) population.add({ address, programmingMode: true });
    },
    { listen: 30_000 },
  );
  expect(told.map(({ kind, at }) => `${kind} ${at < 4000}`).sort()).toEqual(
    ['missingDevice', 'programmingMode', 'unknownAddress'].map((kind) => `${kind} true`),
  );
  expect(report.findings[1]).toMatchObject({
    address: '15.15.255',
    problem: expect.stringContaining('2 devices'),
  });
  expect([Math.round(took / 1000), report.complete, report.summary.busLoad]).toEqual([
    30,
    true,
    { mean: 0, peak: 2 },
  ]);
});

test('behind a coupler, a missing device holds up nothing else, and still explains its status', async () => {
  const { told, found } = await checked(({ at, line }) => {
    line.behindCoupler = true;
    at('1.1.1').setFaults({ silent: true });
    at('1.1.2').setFaults({ halted: true });
  });
  expect(found).toEqual(['missingDevice 1.1.1', 'notRunning 1.1.2']);
  expect(told.map(({ kind, at }) => [kind, at < 5000])).toEqual([
    ['notRunning', true],
    ['missingDevice', false],
  ]);
});

test('an interrupted check hangs up, gives what it has, and blames nobody whom it has not heard out', async () => {
  const stop = new AbortController();
  const { report, found, services } = await checked(
    ({ at }) => {
      at('1.1.1').setFaults({ silent: true });
      at('1.1.2').setFaults({ mute: true });
      setTimeout(() => stop.abort(), 3500);
    },
    { signal: stop.signal, scan: true, book: bookOf([...DEVICES, ...many(30)]) },
  );
  expect([found, report.complete, report.summary.linesScanned]).toEqual([['missingDevice 1.1.1'], false, []]);
  expect(report.notes).toEqual([
    `The check was interrupted. Not finished: ${33 - report.summary.devices} devices, 2 status addresses, the scan for other devices.`,
  ]);
  expect(services()).toContain('T_Disconnect');
  expect(reportText(report)).toMatch(/1 finding so far.\n$/);
});

test('a finding names the addresses of its device, and the devices of a building that it serves', async () => {
  const lamp = { id: 'lamp', name: 'Lamp', room: 'Hall' };
  const addresses = [
    { address: '1/0/1', role: 'command' },
    { address: '1/1/1', role: 'status' },
  ];
  const building = [{ ...lamp, kind: 'BinarySwitch', sure: true, momentary: false, addresses }];
  const toggle = device('1.1.2', 'Button', [object('1/0/1', 'CWT'), object('1/1/1', 'CWU')]);
  const { report } = await checked(
    ({ at }) => ['1.1.1', '1.1.2'].forEach((address) => at(address).setFaults({ silent: true })),
    { building, book: bookOf([DEVICES[0], toggle, DEVICES[2]]) },
  );
  expect(report.findings.map(({ affected }) => affected.devices)).toEqual([[lamp], []]);
  expect(findingText(report.findings[0])).toContain(codeBlocks('docs/diagnosis.md', 'text')[1]);
});

test('reads do not pile up behind a slow gateway', async () => {
  const addresses = Array.from({ length: 30 }, (_, n) => ({
    address: `4/0/${n}`,
    name: `Status ${n}`,
    dpt: '1.011',
  }));
  const devices = [
    device(
      '1.1.1',
      'Actuator',
      addresses.map(({ address }) => object(address, 'CRT')),
    ),
  ];
  const book = new AddressBook(addresses, { devices, details: { devices, functions: [] } });
  const { line, report } = await checked(
    ({ line: slow }) => {
      setTimeout(() => (slow.frameTime = 1500), 400);
      setTimeout(() => (slow.frameTime = 20), 1000);
    },
    { book },
  );
  const times = line.sent.filter(({ destination }) => destination >= 0x2000).map(({ time }) => time);
  expect(report.summary.statusAddressesAnswered).toBe(30);
  // A read and its answer take 40 ms.
  expect((20 * 40) / (times.at(-1) - times.at(-21))).toBeLessThan(0.6);
});

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { planBuilding } from '../../src/building';
import { parseBuilding } from '../../src/building/file/read';
import { updateBuilding } from '../../src/building/file/update';
import { buildingText } from '../../src/building/file/write';
import { bookOf, pair } from './books';
import { evidenceOf } from './houses';
import { write } from './simulated-traffic';

const ETS = `1/0/1 1.001 Hall light
1/0/2 1.001 Hall light status
1/0/3 5.001 Hall light value
2/0/1 1.008 Office blind up/down
2/0/2 1.007 Office blind stop
3/0/1 - Garden socket
4/0/1 16.000 Message`;

const FILE = buildingText(planBuilding(bookOf(ETS)), bookOf(ETS));

function update(text: string, ets: string) {
  const book = bookOf(ets);
  const result = updateBuilding(parseBuilding(text, 'house.yaml'), planBuilding(book), book);
  const { devices, unused } = parseBuilding(result.text, 'house.yaml').plan;
  // A second update finds nothing more to do.
  expect(updateBuilding(parseBuilding(result.text, 'house.yaml'), planBuilding(book), book).text).toBe(
    result.text,
  );
  return { ...result, devices, unused };
}

test('nothing changes while ETS does not, whatever was edited', () => {
  expect(update(FILE, ETS)).toMatchObject({ text: FILE, changes: [] });
  const edited = FILE.replace('name: Hall light', '# by the door\n    name: Lantern # new')
    .replace('sure: false', 'sure: true')
    .replace('ga: 2/0/1', 'ga: 2/0/1, invert: true')
    .replaceAll('\n', '\r\n');
  expect(update(edited, ETS)).toMatchObject({ text: edited, changes: [] });
});

test("the changes of ETS come in beside a person's edits and comments", () => {
  const edited = FILE.replace('name: Hall light', 'name: Lantern # by the door').replace(
    'step: 2/0/2',
    'step: 2/0/2, travelTime: 9000',
  );
  const { text, changes, devices, unused } = update(
    edited,
    `${ETS.replace('1/0/2', '1/0/7').replaceAll('Office', 'Study')}\n1/0/4 5.001 Hall light value status\n5/0/1 9.004 Daylight\n5/0/2 10.001 Time`,
  );
  expect(changes).toEqual([
    "~ 1-0-1 'Lantern': status_ga 1/0/2 -> 1/0/7",
    "~ 1-0-1 'Lantern': brightness.status_ga none -> 1/0/4",
    "~ 2-0-1 'Study blind': name 'Office blind' -> 'Study blind'",
    "~ 2-0-1 'Study blind': room 'Office' -> 'Study'",
    "+ 5-0-1 'Daylight': a new Sensor",
    "+ 5/0/2 'Time': unused",
  ]);
  expect(devices[0].options).toEqual({ ...pair('1/0/1', '1/0/7'), brightness: pair('1/0/3', '1/0/4') });
  expect(devices[1].options).toEqual({ ga: '2/0/1', step: '2/0/2', travelTime: 9000 });
  expect(text).toContain('name: Lantern # by the door');
  expect(unused).toEqual(['4/0/1', '5/0/2']);
});

test("where both have changed a value, the person's stays and is shown", () => {
  const { changes, devices } = update(FILE.replace('1/0/2', '1/0/9'), ETS.replace('1/0/2', '1/0/7'));
  expect(changes[0]).toBe("! 1-0-1 'Hall light': kept your status_ga 1/0/9; ETS now gives 1/0/7");
  expect(devices[0].options.status_ga).toBe('1/0/9');
});

test('a device that was confirmed is doubtful again when it gets an address that nobody has checked', () => {
  const { devices, changes } = update(
    FILE.replace('sure: false\n', 'sure: true\n'),
    `${ETS}\n3/0/2 - Garden socket status`,
  );
  expect(changes).toContainEqual(expect.stringMatching(/^! 3-0-1 .* takes no commands until/));
  expect(devices[2]).toMatchObject({ sure: false, options: pair('3/0/1', '3/0/2') });
});

test('a device keeps its id and its edits when its addresses move, also to those of another', () => {
  const two = '1/0/1 1.001 Desk light\n1/0/2 1.001 Sofa light';
  const file = buildingText(planBuilding(bookOf(two)), bookOf(two)).replace(
    'name: Desk light',
    'name: Desk light # mine',
  );
  const { text, devices } = update(file, '1/0/2 1.001 Desk light\n1/0/1 1.001 Sofa light');
  expect(devices.map(({ id, name, options }) => [id, name, options.ga])).toEqual([
    ['1-0-1', 'Desk light', '1/0/2'],
    ['1-0-2', 'Sofa light', '1/0/1'],
  ]);
  expect(text).toContain('# mine');
});

test('a device that was renamed by a person follows its addresses too', () => {
  const { devices } = update(
    FILE.replace('name: Office blind', 'name: Sunny side'),
    ETS.replaceAll('2/0/', '2/5/'),
  );
  expect(devices).toHaveLength(3);
  expect(devices[1]).toMatchObject({
    id: '2-0-1',
    name: 'Sunny side',
    sure: true,
    options: { ga: '2/5/1', step: '2/5/2' },
  });
});

test('a device that ETS has lost goes, unless it was edited: then it takes no command', () => {
  const without = ETS.replace(/^2.*\n/gm, '');
  expect(update(FILE, without).changes).toEqual(["- 2-0-1 'Office blind': no longer found in ETS"]);
  const { devices } = update(FILE.replace('kind: Cover', 'kind: Cover # squeaks'), without);
  expect(devices[1]).toMatchObject({
    kind: 'Cover',
    sure: false,
    why: 'kept for your edits; but ETS has no 2/0/1, 2/0/2',
  });
});

test('a deleted device stays deleted, and one written by hand stays', () => {
  const edited = FILE.replace(
    /  - id: 2-0-1[^]*?\n\n/,
    '  - kind: Notification\n    options: { ga: 4/0/1 }\n\n',
  );
  const { devices, unused } = update(edited, ETS);
  expect(devices.map(({ kind }) => kind)).toEqual(['Dimmer', 'Notification', 'BinarySwitch']);
  expect(unused).toEqual(['2/0/1', '2/0/2']);
});

test('options that do not fit the kind which a person chose are shown, and not written', () => {
  const { changes, devices } = update(
    FILE.replace('kind: BinarySwitch', 'kind: BinarySensor'),
    `${ETS}\n3/0/2 - Garden socket status`,
  );
  expect(devices[2].options).toEqual({ ga: '3/0/1' });
  expect(changes[0]).toContain('ETS now gives 3/0/2');
});

test("without the checksums, as in JSON, every value counts as a person's", () => {
  const json = JSON.stringify(planBuilding(bookOf(ETS)));
  const { text, changes } = update(json, `${ETS.replace('1/0/2', '1/0/7')}\n5/0/1 9.004 Daylight`);
  expect(JSON.parse(text).devices.map(({ options }) => options.status_ga)).toEqual([
    '1/0/2',
    undefined,
    undefined,
    undefined,
  ]);
  expect(changes[0]).toContain('kept your status_ga 1/0/2; ETS now gives 1/0/7');
});

test('the checksums of version 1 still tell an edit from a change', () => {
  const text = readFileSync(join(__dirname, 'version-1.yaml'), 'utf8');
  const ets =
    '1/0/10 1.001 Dining light\n1/1/11 1.001 Dining light status\n1/0/12 5.001 Dining light value\n1/1/12 5.001 Dining light value status';
  expect(update(text, ets).devices[0]).toMatchObject({
    name: 'Over the table',
    options: { status_ga: '1/1/11' },
  });
});

test('the plan of another building is refused, even where it has the same addresses', () => {
  const other = '1/0/1 1.001 Stable lamp\n2/0/1 9.001 Stable temperature';
  expect(() => update(FILE, other)).toThrow('only 0 of the 3 devices');
  // The same building, with all names or all addresses changed.
  expect(update(FILE, ETS.replace(/Hall|Office|Garden/g, 'Upper $&')).devices).toHaveLength(3);
  expect(update(FILE, ETS.replaceAll('/0/', '/7/')).devices).toHaveLength(3);
});

test('the layout of the file stays', () => {
  const relaid = (text: string) =>
    text.replace(/^  /gm, '      ').replaceAll('{ ', '{').replaceAll('name: ', 'name:   ');
  const body = (text: string) => text.replace(/^#~.*\n/gm, '');
  expect(body(update(relaid(FILE), ETS.replace('2/0/2', '2/0/5')).text)).toBe(
    body(relaid(FILE).replace('2/0/2', '2/0/5')),
  );
});

test('what a recording has settled stays in an update without one', () => {
  const ets = '1/0/1 - Katto qux\n1/0/2 - Katto zyx\n2/0/1 - Garden socket\n2/0/2 - Garden socket status';
  const messages = [0, 1, 2, 3, 4, 5].flatMap((n) =>
    ['1/0/2', '1/0/1', '2/0/1', '2/0/2'].map((address, k) =>
      write(n * 1_200_000 + (k >> 1) * 300_000 + (k % 2) * 100, 0x1101 + k, address, 1 - (n % 2)),
    ),
  );
  const plan = planBuilding(bookOf(ets), { traffic: evidenceOf(messages) });
  expect(plan.devices.map(({ sure }) => sure)).toEqual([true, true]);
  const text = buildingText(plan, bookOf(ets));
  expect(update(text, ets)).toMatchObject({ devices: plan.devices, changes: [] });
  expect(update(text, ets.replace('2/0/2', '2/0/3')).devices[1].sure).toBe(false);
});

test('a confirmed contact stays sure when it only gets its subtype', () => {
  const contact = (options, sure) => ({
    id: 'a',
    name: 'A',
    room: null,
    kind: 'BinarySensor',
    sure,
    why: '',
    options,
  });
  const plan = (...devices) => ({ version: 1, devices, unused: [] });
  const book = bookOf('1/0/1 1.019 A');
  const text = buildingText(plan(contact({ ga: '1/0/1' }, false)), book).replace(
    'sure: false\n',
    'sure: true\n',
  );
  const sureWith = (options) => {
    const updated = updateBuilding(parseBuilding(text, 'house.yaml'), plan(contact(options, false)), book);
    return parseBuilding(updated.text, 'house.yaml').plan.devices[0].sure;
  };
  expect([sureWith({ ga: '1/0/1', dpt: '1.019' }), sureWith({ ga: '1/0/1', invert: true })]).toEqual([
    true,
    false,
  ]);
});

import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parse, stringify } from 'yaml';
import { planBuilding } from '../../src/building';
import { BuildingEditor, editBuilding } from '../../src/building/file/editor';
import { add, confirm, merge, move, rename, setKey, swap } from '../../src/building/file/edits';
import { parseBuilding } from '../../src/building/file/read';
import { updateBuilding } from '../../src/building/file/update';
import { buildingText } from '../../src/building/file/write';
import { scratch } from '../support/process';
import { bookOf, pair } from './books';

const read = (text: string) => parseBuilding(text, 'house.yaml');
const edit = (text: string, ...edits) => editBuilding(read(text), edits);

const HAND = `# My house
devices:

    # by the door
    -   name:   "Hall"      # aligned
        kind:   BinarySwitch
        sure:   false
        options: {ga: 1/0/1,   status_ga: 1/0/2}

    # the same lamp
    -   room:   Hall    # downstairs
        kind:   Dimmer
        options:
            brightness:
                ga: 1/0/3   # checked
    -   {kind: Cover, options: {ga: 2/0/1, position: 2/0/3}}
    -   kind: Sensor
        options: {ga: 2/0/4, dpt: 5.001}
unused: [ 5/0/1, 5/0/2 ]
`;
const DATA = parse(HAND.replace('5.001', '"5.001"'));
const LAYOUTS = {
  hand: HAND,
  windows: HAND.replaceAll('\n', '\r\n'),
  'no last line end': HAND.replace(/\nunused.*\n/, ''),
  block: stringify(DATA, { indentSeq: false }),
  flow: stringify(DATA, { collectionStyle: 'flow', lineWidth: 40 }).replaceAll(',\n', ', # note\n'),
  json: JSON.stringify(DATA, null, '\t'),
  'json in one line': JSON.stringify(DATA),
};

test('an edit changes only the characters that it concerns', () => {
  expect(
    edit(HAND, confirm('1-0-1'), rename('1-0-1', 'Porch'), swap('1-0-1'), move('1-0-3', 'Up/Landing')).text,
  ).toBe(
    HAND.replace('false', 'true')
      .replace('"Hall"', '"Porch"')
      .replace('1/0/1,   status_ga: 1/0/2}', '1/0/2,   status_ga: 1/0/1}\n        id: 1-0-1')
      .replace('room:   Hall', 'room:   Up/Landing'),
  );
});

describe.for(Object.entries(LAYOUTS))('in the layout "%s"', ([layout, text]) => {
  const STEPS = [
    move('1-0-3', null),
    merge('1-0-1', '1-0-3'),
    merge('2-0-1', '2-0-4', { as: 'position.status_ga' }),
    swap('2-0-1', 'position'),
    swap('1-0-1', 'brightness'),
    add({ kind: 'BinarySwitch', name: 'a: b, #c\n\u202e', options: { ga: '5/0/1' } }),
    move(['1-0-1', '2-0-1'], '1.10'),
    setKey('1-0-1', 'name', undefined),
    confirm(['1-0-1', '2-0-1']),
  ];

  test.for(['at once', 'one by one'])('all edits work %s, and the comments stay', (how) => {
    const edited =
      how === 'at once'
        ? edit(text, ...STEPS)
        : STEPS.reduce((file, step) => editBuilding(file, [step]), read(text));
    expect(
      edited.plan.devices.map(({ id, kind, room, sure, options }) => [id, kind, room, sure, options]),
    ).toEqual([
      ['1-0-1', 'Dimmer', '1.10', true, { ...pair('1/0/1', '1/0/2'), brightness: { status_ga: '1/0/3' } }],
      ['2-0-1', 'Cover', '1.10', true, { ga: '2/0/1', position: pair('2/0/4', '2/0/3') }],
      ['5-0-1', 'BinarySwitch', null, true, { ga: '5/0/1' }],
    ]);
    expect(edited.plan.devices[2].name).toBe('a: b, #c\n\u202e');
    expect(edited.plan.unused).toEqual(text.includes('unused') ? ['5/0/2'] : []);
    const comments = (each: string) => each.match(/# .*/g)?.toSorted();
    expect(comments(edited.text)).toEqual(comments(text));
    if (layout.startsWith('json')) expect(JSON.parse(edited.text).devices).toHaveLength(3);
    expect(/(?<!\r)\n/.test(edited.text)).toBe(/(?<!\r)\n/.test(text));
  });
});

test.for(['devices: [] # none yet\n', '{ "devices": [] }', '{ devices: [] }'])(
  'a first device comes into %j',
  (text) => {
    expect(edit(text, add({ kind: 'Cover', options: { ga: '2/0/1' } })).plan.devices).toMatchObject([
      { id: '2-0-1' },
    ]);
  },
);

test('an edit does not reach the devices that share an anchor', () => {
  const text = `devices:
  - &first { kind: BinarySwitch, sure: false, room: &room Hall, options: &options { ga: 2/0/1, status_ga: 2/0/2 } }
  - { <<: *first, id: two }
  - { id: three, kind: BinarySwitch, room: *room, options: *options }
`;
  const before = read(text).plan.devices;
  before.forEach(({ id }, index) => {
    for (const room of ['Attic', null])
      expect(edit(text, confirm(id), move(id, room), swap(id)).plan.devices).toEqual(
        before.with(index, {
          ...before[index],
          sure: true,
          room,
          options: pair('2/0/2', '2/0/1'),
          name: '2/0/2',
        }),
      );
  });
  expect(edit(text, merge('two', '2-0-1')).plan.devices[1]).toEqual(before[2]);
});

test.for([
  [confirm(['1-0-1', 'none']), "no device with the id 'none'"],
  [rename('1-0-1', ' '), 'the name must be'],
  [setKey('1-0-1', 'options', 1), 'the key must be'],
  [setKey('1-0-1', 'room', true), 'room must be text'],
  [swap('2-0-4'), 'no command and status to swap'],
  [merge('1-0-1', '2-0-1'), 'both devices have ga'],
  [merge('1-0-1', '1-0-1'), 'with itself'],
  // The address of a sensor must not become a command.
  [merge('1-0-3', '2-0-4'), 'in their roles'],
  [add({ kind: 'Cover', options: { ga: '1/0/l' } }), 'a letter in place of a digit'],
  [add({ kind: 'Sensor', options: { ga: '1/0/9' } }), 'no type is known'],
  [add({ id: '1-0-1', kind: 'Cover', options: { ga: '1/0/9' } }), 'another device has the id'],
] as const)('a wrong edit is refused: %$', ([wrong, cause]) => {
  expect(() => edit(HAND, wrong)).toThrow(cause);
});

test('a merge does not turn a switch into the drive of a blind', () => {
  const text =
    'devices: [{ kind: Cover, options: { position: 2/0/3 } }, { kind: BinarySwitch, options: { ga: 1/0/1 } }]';
  expect(() => edit(text, merge('2-0-3', '1-0-1'))).toThrow('in their roles');
});

describe('a later update', () => {
  const ETS = `1/0/1 1.001 Hall light
1/0/2 1.001 Hall light status
1/0/3 5.001 Office lamp value
1/0/4 5.001 Office lamp value status
3/0/1 - Garden socket
4/0/1 16.000 Message`;
  const plan = planBuilding(bookOf(ETS));
  const update = (text: string, ets: string) =>
    updateBuilding(read(text), planBuilding(bookOf(ets)), bookOf(ets));
  const edited = (text: string) =>
    edit(
      text,
      merge('1-0-1', '1-0-3'),
      swap('1-0-1'),
      confirm(['1-0-1', '3-0-1']),
      rename('3-0-1', 'Pond'),
      move('3-0-1', null),
      add({ kind: 'Notification', options: { ga: '4/0/1' } }),
    );

  test.for([buildingText(plan, bookOf(ETS)), JSON.stringify(plan, null, 2)])(
    'keeps all edits: %$',
    (text) => {
      const file = edited(text);
      const once = update(file.text, `${ETS}\n5/0/1 9.004 Daylight`).text;
      expect(read(once).plan.devices.slice(0, -1)).toEqual(file.plan.devices);
      expect(update(once, `${ETS}\n5/0/1 9.004 Daylight`).text).toBe(once);
    },
  );

  test.for([
    [ETS.replace('1/0/4', '1/0/9'), 'brightness.status_ga is 1/0/4, which ETS has moved to 1/0/9'],
    [
      `${ETS.replace('1/0/3', '1/0/9')}\n1/0/3 16.000 Other`,
      'brightness is 1/0/3, which ETS has moved to 1/0/9',
    ],
    [ETS.replace(/1\/0\/4.*\n/, ''), 'brightness.status_ga is 1/0/4, which ETS does not have'],
  ])('says when ETS moves an address of a merged device: %$', ([ets, line]) => {
    const file = edited(buildingText(plan, bookOf(ETS)));
    const { text, changes } = update(file.text, ets);
    expect(changes.filter((each) => each[0] === '!')).toEqual([`! 1-0-1 'Hall light': your ${line}`]);
    expect(read(text).plan.devices).toEqual(file.plan.devices);
  });
});

describe('the editor', () => {
  async function opened(bytes: string | Buffer = HAND) {
    const path = join(scratch(), 'house.yaml');
    writeFileSync(path, bytes);
    return { path, editor: await BuildingEditor.open(path) };
  }

  test('writes steps in turn, in the encoding of the file, and undoes them to the byte', async () => {
    const bytes = Buffer.from(`\ufeff${HAND}`, 'utf16le');
    const { path, editor } = await opened(bytes);
    await Promise.allSettled(
      [confirm('1-0-1'), confirm('none'), confirm('1-0-1'), rename('1-0-1', 'Tür')].map((step) =>
        editor.apply(step),
      ),
    );
    expect(readFileSync(path, 'utf16le')).toBe(
      `\ufeff${HAND.replace('false', 'true').replace('"Hall"', '"Tür"')}`,
    );
    expect((await editor.undo()).devices[0]).toMatchObject({ name: 'Hall', sure: true });
    await editor.undo();
    expect(readFileSync(path)).toEqual(bytes);
    await expect(editor.undo()).rejects.toThrow('nothing to undo');
  });

  test('never overwrites what was edited by hand', async () => {
    const { path, editor } = await opened();
    await editor.apply(confirm('1-0-1'));
    appendFileSync(path, '# mine\n');
    const text = readFileSync(path, 'utf8');
    await expect(editor.apply(rename('1-0-1', 'Porch'))).rejects.toMatchObject({ code: 'FILE_CHANGED' });
    await expect(editor.undo()).rejects.toMatchObject({ code: 'FILE_CHANGED' });
    await editor.reload();
    expect(editor.undoable).toBe(0);
    await editor.apply(rename('1-0-1', 'Porch'));
    expect(readFileSync(path, 'utf8')).toBe(text.replace('"Hall"', '"Porch"'));
  });

  test('remembers fifty steps', async () => {
    const { editor } = await opened('devices: [{ kind: Cover, options: { ga: 2/0/1 } }]');
    for (let step = 0; step < 52; step++) await editor.apply(rename('2-0-1', `Name ${step}`));
    expect(editor.undoable).toBe(50);
  });
});

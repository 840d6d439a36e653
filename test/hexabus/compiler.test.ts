import { createHash } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { assemble, compile, CompileError, compileFile, formatDiagnostic } from '../../src/hexabus';
import { compileStages } from '../../src/hexabus/compiler/compile';
import { formatProgram } from '../../src/hexabus/compiler/print';
import { readTables } from '../../src/hexabus/image';
import { scratch } from '../support/process';
import { seeded } from '../support/random';
import { codeOf, ENDPOINTS, VENT, VENT_IMAGE, wire, withoutId } from './support';

const MORE = `${ENDPOINTS}endpoint level { eid 23; datatype UINT8; access { write, broadcast } }
endpoint count { eid 40; datatype UINT32; access { write, broadcast } }
device indoor { ip fd00::30; eids { 1, 3, 23, 40 } }
`;
const machine = (rules: string, states = 'init') =>
  `${MORE}machine m { states { ${states} } in(init) { ${rules} } }`;
const ON = '{ write fan.relay := 1; goto init; }';
const imageOf = (text: string | Uint8Array, name = 'fan') =>
  compile(text).devices.find((device) => device.name === name).image;
const rowsOf = (image: Buffer) =>
  readTables(image).transitions.map(({ from, condition, eid, value, good }) => [
    from,
    condition,
    eid,
    value.number,
    good,
  ]);

function diagnosticsOf(action: () => unknown) {
  try {
    action();
  } catch (error) {
    if (error instanceof CompileError) return error.diagnostics;
    throw error;
  }
  return [];
}

/** `^` in the text marks where the first error must point. */
function expectError(read: (text: string) => unknown, marked: string, message: string) {
  const before = marked.slice(0, marked.indexOf('^')).split('\n');
  const text = marked.replace('^', '');
  expect(diagnosticsOf(() => read(text))[0]).toMatchObject({
    message: expect.stringContaining(message),
    line: before.length,
    column: before.at(-1).length + 1,
    sourceLine: text.split('\n')[before.length - 1],
  });
}

function files(contents: Record<string, string>) {
  const folder = scratch();
  for (const [name, text] of Object.entries(contents)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  return (name: string) => join(folder, name);
}

describe('images', () => {
  test("the example gives the original's image, directly and through its assembler text", () => {
    const { devices, types, warnings } = compile(VENT, { time: new Date(1_400_000_000_999) });
    const [fan, probe] = devices;
    expect(withoutId(fan.image)).toEqual(withoutId(VENT_IMAGE));
    expect(fan.image.subarray(80, 96)).toEqual(createHash('md5').update('vent1400000000').digest());
    expect(probe).toMatchObject({ machine: undefined, image: wire('fd00 00*13 20 70726f6265 00*59') });
    expect(probe.assembly).toBe(
      'target fd00:0000:0000:0000:0000:0000:0000:0020;\ndevice_name probe;\nmachine 0;\n',
    );
    expect(types).toBe('0 UINT32\n1 BOOL\n3 FLOAT\n4 BOOL\n');
    expect(warnings).toEqual([]);
    for (const { assembly, image } of devices) expect(assemble(assembly, { types })).toEqual(image);
  });

  test.each([
    ['semicolons after lists', VENT.replace(/((?:access|eids|states) \{[^}]*\})/g, '$1;')],
    ['no ep', VENT.replaceAll('ep ', '')],
    ['alias', VENT.replaceAll('device', 'alias')],
    ['CRLF and a BOM', Buffer.from(`\ufeff${VENT.replaceAll('\n', ' # note\r\n')}`)],
    ['CR', VENT.replaceAll('\n', ' # note\r')],
    ['UTF-16', Buffer.from(`\ufeff${VENT}`, 'utf16le')],
    ['UTF-16 big-endian without a BOM', Buffer.from(VENT, 'utf16le').swap16()],
    ['a Latin-1 comment', Buffer.from(`# Lüfter\n${VENT}`, 'latin1')],
    ['always', VENT.replace('if (true)', 'always')],
    ['else if', VENT.replace('if (time hour', 'else if (time hour')],
    ['init not first', VENT.replace('init, idle, run', 'idle, init, run')],
    [
      'either kind of constant',
      VENT.replace('i300', '300').replace(':= 1', ':= i1').replace('== 1', '== true'),
    ],
    [
      'no inner parentheses',
      VENT.replace('(ep probe.temp > 26.5) || (ep fan.key == 1)', 'probe.temp>26.5||fan.key==1'),
    ],
    [
      'definitions after their use',
      VENT.replace(ENDPOINTS, '') + ENDPOINTS.replace('eid 1; datatype BOOL;', 'datatype BOOL; eid 1;'),
    ],
    ['a device called time', VENT.replaceAll('ep probe', 'time').replace('probe', 'time')],
    ['its own print', formatProgram(compileStages(VENT, {}).model).join('\n')],
    [
      'a module',
      `${VENT.replace('machine vent', 'module vent($d, $e, $limit, $delay)').replace('probe.temp > 26.5', '$d.$e > $limit').replace('i300', '$delay').replace('probe', 'indoor')}
       instance one : vent(indoor, temp, 26.5, i300);`,
    ],
  ])('%s gives the same image', (_, text) => {
    expect(withoutId(imageOf(text))).toEqual(withoutId(VENT_IMAGE));
  });

  test('each device gets the whole machine with its own writes, in a chain', () => {
    const text = machine(
      `if (fan.key == 1) { write indoor.level := 5; write fan.relay := 1; write indoor.count := 1234567; write indoor.relay := 1; goto b; }
       if (indoor.level > 9) { write indoor.count := 4294967295; goto b; }`,
      'init, b',
    );
    const { devices, types } = compile(text);
    const [fan, , indoor] = devices.map(({ image }) => image);
    expect(rowsOf(fan)).toEqual([
      [0, 0, 1, 1, 1],
      [0, 1, 0, 0, 1],
    ]);
    expect(rowsOf(indoor)).toEqual([
      [0, 0, 23, 5, 2],
      [0, 1, 40, 4294967295, 1],
      [2, undefined, 40, 1234567, 3],
      [3, undefined, 1, 1, 1],
    ]);
    expect([fan, indoor].map((image) => readTables(image).conditions.map(({ address }) => address))).toEqual([
      ['::1', 'fd00::30'],
      ['fd00::10', '::1'],
    ]);
    expect(fan.subarray(80, 96)).toEqual(indoor.subarray(80, 96));
    for (const { assembly, image } of devices) expect(assemble(assembly, { types })).toEqual(image);
  });

  test('nested || gives a rule for each operand, the later ones last', () => {
    const image = imageOf(
      machine(
        `if (((probe.temp > 1) || (probe.temp > 2)) || ((probe.temp > 3) || (probe.temp > 4))) ${ON} if (fan.key == 0) { goto init; }`,
      ),
    );
    const { conditions, transitions } = readTables(image);
    expect(transitions.map(({ condition, eid }) => [conditions[condition].value.number, eid])).toEqual([
      [1, 1],
      [0, 0],
      [2, 1],
      [3, 1],
      [4, 1],
    ]);
  });

  test('time fields have their bits', () => {
    const rules = ['hour <', 'minute >', 'second <', 'day >', 'month <', 'year >', 'weekday <'].map(
      (test) => `if (time ${test} i1) ${ON}`,
    );
    const image = imageOf(machine(rules.join(' ')));
    expect(rules.map((_, row) => image[97 + row * 30 + 20])).toEqual([
      0x01, 0x82, 0x04, 0x88, 0x10, 0xa0, 0x40,
    ]);
  });

  test('instances are machines of their own', () => {
    const { devices } =
      compile(`${MORE}module on($d) { states { init } in(init) { always { write $d.relay := 1; goto init; } } }
      instance a : on(fan); instance b : on(indoor);`);
    expect(devices.map((device) => device.machine)).toEqual(['inst:a:on', undefined, 'inst:b:on']);
  });

  test('the graph names the line of each state and rule', () => {
    const { graph } = compile(VENT, { file: 'a "b".hbc' });
    expect(graph).toContain(String.raw`s0_0 [label="init\na \"b\".hbc:8", peripheries=2];`);
    expect(graph).toContain(
      String.raw`s0_2 -> s0_1 [label="a \"b\".hbc:12\nif (time hour > i22)\nwrite fan.relay := 0;"];`,
    );
  });
});

describe('diagnostics', () => {
  const module = `${MORE}module k($d, $v) { states { init } in(init) { always { write $d.relay := $v; goto init; } } }\n`;
  test.each([
    [machine(`if ((fan.key == 1) ^&& (probe.temp > 1)) ${ON}`), "cannot run '&&'"],
    [machine('always { write fan.relay := 1^\n goto init; }'), "expected ';', found 'goto'"],
    [machine('always { write fan.relay := 1; ^}'), "expected 'write' or 'goto'"],
    [machine(`if (probe.temp > 26^,5) ${ON}`), "expected ')' or '||'"],
    [machine(`if (true) ${ON} else ^{ goto init; }`), "expected 'if'"],
    [machine(`if (time hour ^>= i3) ${ON}`), "expected '<' or '>'"],
    [machine(`if ${'('.repeat(32)}^${'('.repeat(60)}true`), 'nest more than 32'],
    [machine('always { goto ^off; }'), "'off' is not among the states"],
    [machine('', 'init, ^init'), 'listed twice'],
    ['machine ^m { states { a } }', "no state 'init'"],
    ['machine m { states { init }^\n\n', 'the end of the file'],
    [machine('always { write ^lamp.relay := 1; goto init; }'), "no device 'lamp'"],
    [machine('always { write fan.^constructor := 1; goto init; }'), "no endpoint 'constructor'"],
    [machine('always { write probe.^temp := 1; goto init; }'), "no 'write' access"],
    [machine(`if (fan.^relay == 1) ${ON}`), "no 'broadcast' access"],
    [machine('always { write fan.relay := ^2; goto init; }'), 'BOOL takes 0 or 1'],
    [machine('always { write indoor.level := ^256; goto init; }'), 'UINT8 takes 0 to 255'],
    [machine('always { write indoor.count := ^-1; goto init; }'), 'UINT32 takes 0 to'],
    [machine(`if (indoor.count > ^1.5) ${ON}`), 'a whole number'],
    [machine(`if (probe.temp > ^1e39) ${ON}`), 'FLOAT takes'],
    [machine(`if (probe.temp > ^1e-999) ${ON}`), 'FLOAT takes'],
    [machine(`if (timeout ^0.5) ${ON}`), 'timeout takes a whole number'],
    [machine(`if (time hour > ^i25) ${ON}`), 'from 0 to 24'],
    [machine(`if (timeout ^$t) ${ON}`), "no parameter '$t'"],
    [
      `${VENT}machine n { states { init } in(init) { always { write ^fan.relay := 1; goto init; } } }`,
      'both write to',
    ],
    [`${ENDPOINTS}device ^fan { ip ::2; eids {} }`, 'already defined at <program>:5'],
    [`${ENDPOINTS}endpoint ^other { eid 1; datatype FLOAT; access { read } }`, 'one data type'],
    ['device d { ip ::2; eids { 1, ^1 } }', 'listed twice'],
    ['device d { ip ::2; ^ip ::3; }', "a second 'ip'"],
    [
      `${Array.from({ length: 1024 }, (_, n) => `device d${n} { ip ::${n}; eids {} }\n`).join('')}device ^last { ip ::; eids {} }`,
      'at most 1024 devices',
    ],
    ['device ^d { ip ::2; }', "no 'eids'"],
    ['device d { ip ^10.0.0.1; }', 'not an IPv6 address'],
    ['device ^Küche { }', "found 'Küche'"],
    [`device ^${'d'.repeat(31)} { ip ::2; eids {} }`, 'at most 30'],
    ['endpoint e { eid ^4294967296; }', 'too large'],
    ['include ^nowhere-to-be-found.hbh;', 'cannot find'],
    [`${module}instance i : ^k(fan);`, 'takes 2 arguments, not 1'],
    [`${module}instance i : ^j();`, "no module 'j'"],
    [`${module}instance i : k(^1, 1);`, "no device '1' (given for $d at <program>:10)"],
    [`${module}instance i : k(fan, ^fan);`, 'expected a number'],
    [machine(`${`if (timeout i1) ${ON}`.repeat(17)} if (^timeout i2) ${ON}`), 'room for 17 conditions'],
    [machine(`${`if (true) ${ON}`.repeat(29)} if (^true) ${ON}`), 'room for 29 transitions'],
    [
      machine('', `init${Array.from({ length: 255 }, (_, n) => `, s${n}`).join('')}, ^last`),
      'room for 256 states',
    ],
  ])('error %#', (marked, message) => expectError(compile, marked, message));

  test('tables may be filled to the last row', () => {
    const image = imageOf(machine(`if (timeout i1) ${ON}`.repeat(17) + `if (true) ${ON}`.repeat(12)));
    expect([image[96], image[1120]]).toEqual([17, 29]);
  });

  test('one run reports several errors', () => {
    const text = machine('always { write a.relay := 1; write fan.b := 1; write fan.relay := 7; goto init; }');
    expect(diagnosticsOf(() => compile(text))).toHaveLength(3);
  });

  test.each([
    [machine('always { write probe.relay := 1; goto init; }'), /does not list EID 1/],
    ['', /has no device/],
    [machine('always { goto init; }'), /writes nothing/],
    [`${ENDPOINTS} device twin { ip fd00:0::10; eids {} }`, /has the address of 'fan'/],
    [
      machine(`if ((fan.key == 1) || (probe.temp > 30)) ${ON} else if (probe.temp > 20) { goto init; }`),
      /tried last/,
    ],
    [machine(`if ((fan.key == 1) || (probe.temp > 30)) ${ON} else if (true) { goto init; }`), /tried last/],
    [
      machine(`if ((fan.key == 1) || (probe.temp > 30)) ${ON} else if (probe.temp <= 30) { goto init; }`),
      /^$/,
    ],
  ])('warning %#', (text, pattern) => {
    expect(
      compile(text)
        .warnings.map(({ message }) => message)
        .join(),
    ).toMatch(pattern);
  });

  test('the caret stays under its place, and the line cannot steer a terminal', () => {
    const [diagnostic] = diagnosticsOf(() => compile('\tdevice 5 # \x1b[2J', { file: 'a.hbc' }));
    expect(formatDiagnostic(diagnostic).split('\n')).toEqual([
      "a.hbc:1:9: error: expected a name for the device, found '5'",
      '      device 5 # \\x1b[2J',
      '             ^',
    ]);
    const [long] = diagnosticsOf(() => compile(`${' '.repeat(5000)}?${' '.repeat(5000)}`));
    expect(formatDiagnostic(long).length).toBeLessThan(500);
  });
});

describe('includes', () => {
  test('are found upwards from the main file, read once, and may form a cycle', () => {
    const path = files({
      'a/b/main.hbc': `include defs.hbh; include ./lib/one.hbh; ${VENT.replace(ENDPOINTS, '')}`,
      'a/b/lib/one.hbh': 'include main.hbc; include two.hbh; include defs.hbh;',
      'a/b/lib/two.hbh': 'include "lib\\one.hbh";',
      'a/defs.hbh': ENDPOINTS,
      'defs.hbh': 'the nearer one wins',
    });
    expect(withoutId(compileFile(path('a/b/main.hbc')).devices[0].image)).toEqual(withoutId(VENT_IMAGE));
  });

  test('an error names the included file', () => {
    const path = files({ 'main.hbc': 'include bad.hbh;', 'bad.hbh': '\r\n\r\n oops' });
    expect(diagnosticsOf(() => compileFile(path('main.hbc')))).toMatchObject([
      { file: path('bad.hbh'), line: 3, column: 2, sourceLine: ' oops' },
    ]);
  });

  test('depth and size have limits', () => {
    const chain = Object.fromEntries(
      Array.from({ length: 40 }, (_, n) => [`${n}.hbh`, `include ${n + 1}.hbh;`]),
    );
    const path = files({ ...chain, 'large.hbc': ' '.repeat(2 ** 20 + 1) });
    expect(diagnosticsOf(() => compileFile(path('0.hbh')))).toMatchObject([
      { file: path('32.hbh'), message: 'includes nest more than 32 deep' },
    ]);
    expect(codeOf(() => compileFile(path('large.hbc')))).toBe('FILE_TOO_LARGE');
    expect(codeOf(() => compileFile(path('missing.hbc')))).toBe('FILE_UNREADABLE');
  });
});

describe('assembler', () => {
  const HEAD = 'target fd00::10; device_name fan; machine 0;\n';
  const rule = (condition = 'true', set = '1 := 1') =>
    `if ${condition} { set ${set}; goodstate s; badstate s; }`;

  test('numbers blocks in order of appearance, and knows the well-known types', () => {
    const image =
      assemble(`${HEAD} startstate t; state s { if c { set 23 := 7; goodstate t; badstate s; } } state t { }
      condition unused { timeout := 1; } condition c { minute before 30; }`);
    expect(image.subarray(608, 626)).toEqual(wire('01 00 01 17000000 01 00 02 07000000 00000000'));
  });

  test('set 0 needs no entry in the type list, which may name types that no rule can use', () => {
    const image = assemble(`${HEAD} state s { ${rule('true', '0 := 0')} }`, {
      types: '\ufeff8 UNDEFINED\r\n40 128STRING\r\n41 DATETIME\r\n42 TIMESTAMP\r\n1 BOOL # relay\r\n',
    });
    expect(image.subarray(1120, 1130)).toEqual(wire('01 00 ff 00000000 00 00 03'));
  });

  test('name 0 keeps the name', () => {
    expect(assemble('target ::1; device_name 0; machine 0;')).toEqual(wire('00*15 01 00*64'));
  });

  test.each([
    [`${HEAD}state s { ${rule('^c')} }`, "no condition 'c'"],
    [`${HEAD}state t { if true { set 1 := 1; goodstate t; badstate ^s; } }`, "no state 's'"],
    [`${HEAD}startstate ^s;`, "no state 's'"],
    [`${HEAD}state s { } state ^s { }`, 'already a state'],
    [`${HEAD}state s { ${rule('true', '99 := ^1')} }`, 'no data type for EID 99'],
    [`${HEAD}state s { ${rule('true', '23 := ^300')} }`, 'UINT8 takes'],
    [`${HEAD}condition c { month after ^14; }`, 'month takes'],
    [`${HEAD}condition c { timeout := 1; }^`, "expected a 'state'"],
    [
      `${HEAD}condition c { hour after 1; } state s { ${rule('c').repeat(30)} ${rule('^c')} }`,
      'room for 30 transitions with a time',
    ],
    ['target ::1; device_name a; machine ^abc;', '32 hex digits'],
  ])('error %#', (marked, message) => expectError(assemble, marked, message));

  test.each([
    ['1 BOOL\n^1 FLOAT', 'already listed as BOOL'],
    ['1 ^STRING', "expected 'BOOL'"],
  ])('type list error %#', (marked, message) =>
    expectError((types) => assemble(HEAD, { types }), marked, message),
  );
});

describe('mutations', () => {
  const { devices, types } = compile(VENT);
  const withModule = `${VENT.replace('machine vent', 'module vent($d)').replace('ep probe', '$d')} instance i : vent(probe);`;

  test.each([
    [
      'programs',
      withModule,
      (text) =>
        compile(text).devices.forEach((device) =>
          expect(assemble(device.assembly, { types: compile(text).types }).equals(device.image)).toBe(true),
        ),
    ],
    ['assembler text', devices[0].assembly, (text) => assemble(text, { types })],
    ['type lists', types, (text) => assemble(devices[0].assembly, { types: text })],
  ])('%s give an image or a diagnostic with a place', (name, original, read) => {
    const random = seeded(name);
    const tokens = original.match(/\w+|\s+|./g);
    const outcomes = new Set();
    for (let round = 0; round < 400; round++) {
      const text = random.chance(0.3)
        ? random.mutate(Buffer.from(original))
        : tokens
            .with(random.int(0, tokens.length - 1), random.pick([...tokens, '', '-0', '1e99', '&&', '$x']))
            .join('');
      const [first] = diagnosticsOf(() => read(text));
      outcomes.add(first === undefined);
      if (first) expect(first.column).toBeLessThanOrEqual(first.sourceLine.length + 1);
    }
    expect(outcomes.size).toBe(2);
  });
});

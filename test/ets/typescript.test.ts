import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { AddressBook } from '../../src/ets';
import { typescriptModule } from '../../src/ets/typescript';
import { run, scratch, TSC, typecheck } from '../support/process';

const ODD = 'a "b" \\ `${c}` */ \n\u2028\u202e 厨房';

const book = new AddressBook([
  { address: '1/0/1', name: 'Light', dpt: '1.001', description: 'ends */ here\n@ts-nocheck' },
  { address: '1/0/2', name: 'Temperature', dpt: '9.001' },
  { address: '1/0/3', name: 'Status', dpt: '1.001', ranges: ['Hall'] },
  { address: '1/0/4', name: 'Status', dpt: '9.001', ranges: ['Attic'] },
  { address: '1/0/5', name: 'Status', dpt: '16.000', ranges: ['Attic'] },
  { address: '1/0/6', name: 'Status (1/0/5)', dpt: '232.600' },
  { address: '1/0/7', name: '__proto__', dpt: '5' },
  { address: '1/0/8', name: ODD, dpt: '9.004' },
  { address: '1/0/9', name: '', dpt: '1' },
  { address: '1/0/10', name: '101', dpt: '1' },
  { address: '1/0/11', name: 'Untyped' },
  { address: '1/0/12', name: 'Foreign', dpt: '999.001' },
]);

const USE = `
import { type Connection, Datapoint } from 'knxwire';
import { addresses, datapoint, read, untyped, write } from './house.js';
import './empty.js';
declare const knx: Connection;
declare const either: 'Light' | 'Status (1/0/5)';

export async function right(): Promise<[number, boolean, string, number]> {
  await write(knx, 'Light', true);
  await write(knx, 'Hall/Status', false);
  await write(knx, 'Status (1/0/4)', 21.5);
  await write(knx, 'Status (1/0/5)', { red: 1, green: 2, blue: 3 });
  await write(knx, '__proto__', 7);
  await write(knx, ${JSON.stringify(ODD)}, 300);
  await write(knx, '1/0/9', true);
  await write(knx, '101', true);
  datapoint(knx, 'Temperature').on('change', (_, degrees) => degrees?.toFixed(1));
  await knx.write(untyped.Untyped, 7, '5.010');
  await knx.writeRaw(untyped.Foreign, Buffer.of(1));
  return [
    await read(knx, 'Temperature'),
    await datapoint(knx, 'Light').read(),
    await read(knx, 'Status (1/0/5) (1/0/5)'),
    await new Datapoint(addresses.Temperature, knx).read(),
  ];
}

export async function wrong() {
${[
  `write(knx, 'Ligth', true)`,
  `read(knx, 'Ligth')`,
  `datapoint(knx, 'Ligth')`,
  `new Datapoint(addresses.Ligth, knx)`,
  `write(knx, 'Status', true)`,
  `write(knx, 'Attic/Status', 1)`,
  `write(knx, 'Untyped', true)`,
  `write(knx, 'Foreign', true)`,
  `write(knx, 'toString', true)`,
  `new Datapoint(untyped.Untyped, knx)`,
  `write(knx, 'Temperature', true)`,
  `write(knx, 'Temperature', 'warm')`,
  `write(knx, 'Light', 21.5)`,
  `write(knx, 'Light', 'bright')`,
  `write(knx, either, true)`,
  `write(knx, 'Status (1/0/5)', { red: 1 })`,
  `datapoint(knx, 'Temperature').write(true)`,
  `datapoint(knx, 'Light').write(21.5)`,
  `new Datapoint(addresses.Temperature, knx).write('warm')`,
  `knx.write(addresses.Temperature.ga, true, addresses.Temperature.dpt)`,
  `(await read(knx, 'Temperature')).toUpperCase()`,
]
  .map((line) => `  // @ts-expect-error\n  ${line};`)
  .join('\n')}
}`;

test('the module compiles, and a wrong name or value does not', async () => {
  const files = {
    'house.ts': typescriptModule(book.addresses),
    'empty.ts': typescriptModule([]),
    'use.ts': USE,
  };
  expect(await typecheck(files)).toMatchObject({ status: 0, stdout: '' });
});

test('the module writes and reads the right addresses', async () => {
  const cwd = scratch();
  writeFileSync(join(cwd, 'house.ts'), typescriptModule(book.addresses));
  const flags = ['--ignoreConfig', '--noCheck', '--module', 'nodenext', '--target', 'es2022'];
  expect(await run(process.execPath, [TSC, ...flags, 'house.ts'], { cwd })).toMatchObject({ status: 0 });
  const program = `(async () => {
    const { read, write } = require('./house.js');
    const simulator = await require('knxwire/simulator').startSimulator({ house: false });
    simulator.addValue({ address: '1/0/2', dpt: '9.001', value: 19.5 });
    const connection = await require('knxwire').connect({ ipAddr: simulator.host, ipPort: simulator.port });
    console.log(await read(connection, 'Temperature'));
    simulator.on('telegram', ({ destination, data }) => console.log(destination, data.toString('hex')));
    await write(connection, '__proto__', 200);
    await write(connection, ${JSON.stringify(ODD)}, 21);
    await connection.close();
    await simulator.close();
  })()`;
  const result = await run(process.execPath, ['-e', program], { cwd });
  expect(result).toMatchObject({ status: 0, stdout: '19.5\n1/0/7 c8\n1/0/8 0c1a\n' });
});

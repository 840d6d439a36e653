import { readFileSync } from 'node:fs';
import { check, resolveConfig } from 'prettier';
import { expect, test } from 'vitest';
import { PAGE, renderReference } from '../../scripts/dpt-reference.mjs';
import { dpt } from '../../src/dpt';
import { codeBlocks } from '../support/docs';
import { runProgram, typecheck } from '../support/process';
import { TYPES } from './support';

test('the reference is current: run `node scripts/dpt-reference.mjs` after a build', async () => {
  const page = readFileSync(PAGE, 'utf8');
  expect(page).toBe(renderReference(dpt));
  expect(await check(page, { ...(await resolveConfig(PAGE)), filepath: PAGE })).toBe(true);
});

test('the examples of the guide give what they say', async () => {
  const blocks = codeBlocks('docs/dpt.md').map((code) => `{\n${code}}`);
  const claims = blocks.join('').split('// =>').length - 1;
  const program = `
    let checked = 0;
    const same = (actual, expected) => (require('node:assert').deepStrictEqual(actual, expected), checked++);
    ${blocks.join('\n').replace(/^(.*); \/\/ => (.*)$/gm, 'same($1, $2);')}
    console.log(checked);`;
  expect(claims).toBeGreaterThan(10);
  expect(await runProgram(program)).toEqual({ status: 0, stdout: `${claims}\n`, stderr: '' });
});

test('the compiler knows the value of every id, in every spelling', async () => {
  const simple = { boolean: 'boolean', text: 'string', time: 'Date', date: 'Date', datetime: 'Date' };
  const lines = TYPES.flatMap(({ id, main, name, kind, fields }) => {
    const sub = id.split('.')[1];
    const record = kind === 'record' || kind === 'colour';
    const expected = record
      ? fields!.map((field) => `'${field.name}'`).join(' | ')
      : (simple[kind] ?? (main === 29 ? 'bigint' : 'number'));
    const spellings = [id, `DPT${id}`, sub ? `DPST-${main}-${Number(sub)}` : `dpt-${main}`, name];
    const numbers = dpt.describe(Number(id)).id === id ? [Number(id)] : [];
    return [...spellings, ...numbers].map(
      (one) => `is<Same<${record ? 'keyof ' : ''}DptValue<${JSON.stringify(one)}>, ${expected}>>();`,
    );
  });
  const source = `
    import { dpt, type DptId, type DptInput, type DptValue } from 'knxwire';
    type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
    declare function is<T extends true>(): T;
    declare const bytes: Buffer;
    ${lines.join('\n')}

    is<Same<DptValue<'value_temp' | '9.999' | '5.1'>, number>>();
    is<Same<DptValue<'251.600'>['red'], number | null>>();
    is<Same<DptValue<'222.100'>['comfort'], number | null>>();
    is<Same<DptValue<'232.600'>['red'], number>>();
    is<Same<DptValue<string> | DptValue<number>, unknown>>();
    is<Same<DptValue<DptId>, unknown>>();
    is<Same<DptValue<'999.001'>, unknown>>();
    is<Same<DptInput<string>, unknown>>();
    is<Same<DptInput<'My_Type'>, unknown>>();
    const degrees = dpt.decode('DPT9.001', bytes);
    is<Same<typeof degrees, number | null>>();
    const { monthOfYear } = dpt.fields(11, bytes);
    is<Same<typeof monthOfYear, number>>();

    dpt.encode(1, 1);
    dpt.encode('9.001', '21.5');
    dpt.encode('251.600', { red: 255, white: null });
    dpt.encode('21.001', { alarmeunack: true });
    dpt.encode('19.001', dpt.fields('19.001', bytes));
    dpt.encode('10.001', dpt.fields('10.001', bytes));
    dpt.encode('18.001', dpt.parse('18.001', 'scene 1'));
    dpt.format('222.100', dpt.decode('222.100', bytes));
    dpt.register({ id: 999, bits: 8, encode: (value: number) => Buffer.of(value), decode: (b) => b.readUInt8() });
    // @ts-expect-error a colour is no temperature
    dpt.encode('DPT9.001', { red: 1, green: 2, blue: 3 });
    // @ts-expect-error nor is a word
    dpt.encode('DPST-9-1', 'warm');
    // @ts-expect-error nor is null
    dpt.encode(9.001, null);
    // @ts-expect-error a field is missing
    dpt.encode('Colour_RGB', { red: 1, green: 2 });
    // @ts-expect-error a field is misspelt
    dpt.encode('251.600', { whte: 1 });`;
  expect(await typecheck({ 'types.mts': source })).toMatchObject({ status: 0, stdout: '' });
});

import { expect, test } from 'vitest';
import { assemble, compile, formatDiagnostic } from '../../src/hexabus';
import { codeBlocks } from '../support/docs';
import { runProgram, typecheck } from '../support/process';

const LANGUAGE = 'docs/other-buses/hexabus-language.md';

test.each(codeBlocks('docs/other-buses/hexabus.md').map((code, index) => [index, code]))(
  'example %i prints what its comments say',
  async (_, code) => {
    const promised = [...code.matchAll(/console\.log.* \/\/ (.*)/g)].map(([, text]) => `${text}\n`).join('');
    expect(await runProgram(code)).toEqual({ status: 0, stdout: promised, stderr: '' });
  },
);

test('the language page shows real programs and a real error', () => {
  const [program] = codeBlocks(LANGUAGE, 'hbc');
  expect(compile(program).warnings).toEqual([]);
  expect(assemble(codeBlocks(LANGUAGE, 'hba')[0])).toHaveLength(1616);
  let shown;
  try {
    compile(program.replace('goto init', 'goto int'), { file: 'stairs.hbc' });
  } catch (error) {
    shown = `${formatDiagnostic(error.diagnostics[0])}\n`;
  }
  expect(shown).toBe(codeBlocks(LANGUAGE, 'text')[0]);
});

test('the entry works by require, named and default import, and loads only its own code', async () => {
  const result = await runProgram(`
import { createRequire } from 'node:module';
import whole, * as named from 'knxwire/hexabus';
const require = createRequire(import.meta.url);
const required = require('knxwire/hexabus');
const names = Object.keys(required).filter((name) => name !== 'default');
console.log(names.length > 10, names.filter((name) => [whole, named, required.default].some((form) => form[name] !== required[name])));
console.log(Object.keys(require.cache).filter((file) => !/dist.(hexabus|common)/.test(file)));`);
  expect(result).toEqual({ status: 0, stdout: 'true []\n[]\n', stderr: '' });
});

test('filters and packets carry their types', async () => {
  const result = await typecheck({
    'use.mts': `
      import hexabus, { filter, HexabusSocket } from 'knxwire/hexabus';
      await using socket: HexabusSocket = new hexabus.HexabusSocket();
      const { packet } = await socket.receive(filter.and(filter.isInfo('Float'), filter.gt(filter.value('Float'), 1)));
      export const degrees: number = packet.value;
      socket.onPacket((error) => error.code, filter.isError);
      socket.onPacket((any) => any.type === 'write' && any.datatype === 'Int64' && any.value + 1n, (_, from) => from.port > 1);
      // @ts-expect-error
      await socket.send({ type: 'write', eid: 1, datatype: 'Bool', value: 1 });
      // @ts-expect-error
      filter.eq(filter.value('String'), 1);`,
  });
  expect(result).toMatchObject({ status: 0, stdout: '' });
});

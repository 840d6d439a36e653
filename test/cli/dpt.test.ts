import { describe, expect, test } from 'vitest';
import { register } from '../../src/cli/commands/dpt';
import { register as registerWrite } from '../../src/cli/commands/write';
import { searchTypes } from '../../src/cli/dpt-search';
import { takes, valuesOf } from '../../src/cli/dpt-wording';
import { dpt } from '../../src/dpt';
import { simulated } from '../support/simulated';
import { runHere } from './run-here';

describe('knxwire dpt', () => {
  test.for([
    ['temperature', '9.001'],
    ['temprature', '9.001'],
    ['colour temperature', '7.600'],
    ['Percent', '5.001'],
    ['lux', '9.004'],
    ['kWh', '13.013'],
    ['comfort', '20.102'],
    ['9', '9'],
    ['9,001', '9.001'],
    ['9001', '9.001'],
    ['DPT 14.05', '14.050'],
  ])('%s finds %s first', ([text, id]) => expect(searchTypes(text)[0]?.id).toBe(id));

  test('every value that it shows is one that write takes', () => {
    for (const type of dpt.list()) {
      for (const text of valuesOf(type)) dpt.encode(type.id, dpt.parse(type.id, text));
      if (type.kind !== 'number') expect([type.id, takes(type)]).not.toEqual([type.id, 'a number']);
    }
  });

  test('shows one type with its fields, and says when nothing matches', async () => {
    expect((await runHere(register, ['dpt', 'DPST-232-600'])).stdout).toMatch(/3 bytes[^]*green= +0 to 255/);
    expect((await runHere(register, ['dpt', '9.999'])).stderr).toContain('as its main type');
    expect(await runHere(register, ['dpt', 'xyzzy', '--json'])).toMatchObject({ status: 1, stdout: '[]\n' });
  });
});

describe('write', () => {
  async function write(value: string, type: string) {
    const { gateway, bus } = await simulated({ house: false });
    const result = await runHere(registerWrite, ['write', '3/0/1', value, '-d', type, '-g', gateway]);
    return { ...result, sent: bus.map(({ data }) => data.toString('hex')) };
  }

  test('suggests types for a wrong one', async () => {
    const { status, stderr, sent } = await write('20', 'temp');
    expect([status, sent]).toEqual([2, []]);
    expect(stderr).toMatch(/^knxwire: .*Did you mean 9\.001 \(temperature\).*knxwire dpt.*\n$/);
  });

  test.for([
    ['3', '17.001', ['03'], /ETS counts scenes from 1, so it calls this one scene 4/],
    ['scene 3', '17.001', ['02'], /^$/],
    ['64', '17.001', [], /"scene 1" to "scene 64"/],
    ['3', '18.001', ['02'], /^$/],
    ['0', '18.001', [], /"scene 1" to "scene 64"/],
  ] as const)('the scene %s as %s', async ([value, type, sent, hint]) => {
    expect(await write(value, type)).toMatchObject({ sent, stderr: expect.stringMatching(hint) });
  });
});

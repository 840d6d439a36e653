import { expect, test } from 'vitest';
import { needPrivateNetwork, PRIVATE_NETWORK } from './needs';
import { ROOT, run } from './process';

/**
 * Declares tests that send multicast or broadcast. Outside a private network this is one test, which runs
 * the same file again inside one; so call it once, around all the tests of a file.
 */
export function inPrivateNetwork(file: string, declare: () => void): void {
  if (process.env.KNXWIRE_PRIVATE_NETWORK) return declare();
  test('passes in a private network', { timeout: 900_000 }, async (context) => {
    needPrivateNetwork(context);
    const vitest = `${ROOT}/node_modules/vitest/vitest.mjs`;
    const result = await run(PRIVATE_NETWORK, [process.execPath, vitest, 'run', file], {
      env: { NO_COLOR: '1' },
    });
    expect(result.status, result.stdout + result.stderr).toBe(0);
    if (!/Tests .*\d+ passed/.test(result.stdout)) context.skip('every test inside was skipped');
  });
}

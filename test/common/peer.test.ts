import { createRequire } from 'node:module';
import { expect, it } from 'vitest';
import { loadPeer } from '../../src/common/peer';

const load = createRequire(__filename);

it('gives a package that is there', () => {
  expect(loadPeer('yaml', 'the test', () => load('yaml'))).toHaveProperty('parse');
});

it('names the command that installs a missing package, in one line', () => {
  expect(() => loadPeer('absent-peer', 'the test', () => load('absent-peer'))).toThrow(
    expect.objectContaining({
      code: 'MISSING_PACKAGE',
      message: expect.stringMatching(
        /^the test needs the package absent-peer; .*"npm install absent-peer".*$/,
      ),
    }),
  );
});

it('does not blame the package for another missing module', () => {
  expect(() => loadPeer('yaml', 'the test', () => load('absent-peer'))).toThrow(/^Cannot find module/);
});

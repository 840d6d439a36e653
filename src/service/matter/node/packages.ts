// Loads matter.js. Only the node's thread imports this file.
import { createRequire } from 'node:module';
import { loadPeer } from '../../../common/peer';

const VERSION = '0.18.2';

const peer = <Module>(name: string, load: () => unknown): Module =>
  loadPeer(name, 'Matter', load, `@matter/node@${VERSION} @matter/nodejs@${VERSION}`);

/** Loads a package as `@matter/node` sees it, since a strict installer hides its dependencies from us. */
export const load = createRequire(peer<string>('@matter/node', () => require.resolve('@matter/node')));
const platform = createRequire(peer<string>('@matter/nodejs', () => require.resolve('@matter/nodejs')));

// By default it reads arguments, variables and files, and stores in the home folder. This must come first.
Object.assign((platform('@matter/nodejs/config') as typeof import('@matter/nodejs/config')).config, {
  loadProcessArgv: false,
  loadProcessEnv: false,
  loadConfigFile: false,
  // It parses that file even if it does not use it.
  defaultConfigFilePath: `${__filename}.none`,
  trapProcessSignals: false,
  trapUnhandledErrors: false,
  setProcessExitCodeOnError: false,
  initializeStorage: false,
  installFilesystem: false,
});
platform('@matter/nodejs');

export const general = load('@matter/general') as typeof import('@matter/general');
export const model = load('@matter/model') as typeof import('@matter/model');
export const types = load('@matter/types') as typeof import('@matter/types');
export const protocol = load('@matter/protocol') as typeof import('@matter/protocol');
export const matter = load('@matter/node') as typeof import('@matter/node');

import { KnxError } from './errors';

/**
 * Loads an optional peer dependency: `loadPeer('mqtt', 'the bridge', () => require('mqtt'))`. The caller writes the
 * `require`, so that bundlers see it. A missing package throws `MISSING_PACKAGE`, with the command that installs it.
 */
export function loadPeer<Module>(
  name: string,
  neededBy: string,
  load: () => unknown,
  install = name,
): Module {
  try {
    return load() as Module;
  } catch (cause) {
    // A package that is there, and lacks one of its own files, has another fault.
    const [firstLine = ''] = cause instanceof Error ? cause.message.split('\n') : [];
    if (!firstLine.includes(`'${name}'`) && !firstLine.includes(`"${name}"`)) throw cause;
    throw new KnxError(
      'MISSING_PACKAGE',
      `${neededBy} needs the package ${name}; install it with "npm install ${install}" (with -g if knxwire is global)`,
      { cause, details: { package: name } },
    );
  }
}

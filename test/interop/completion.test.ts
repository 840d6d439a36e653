import { existsSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { expect, test } from 'vitest';
import { needProgram } from '../support/needs';
import { CLI, scratch, start } from '../support/process';

const ODD = `Küche: "Decke" $(touch ran) it's!`;
const SHELLS = {
  bash: ['bash --norc', 'eval "$(knxwire completion bash)"'],
  zsh: ['zsh -f', 'autoload -U compinit; compinit -u -D; bindkey -e; eval "$(knxwire completion zsh)"'],
  fish: ['fish --no-config', 'knxwire completion fish | source'],
};
const CASES = [
  ['wri', 'write'],
  ['write Kitchen\\ l', 'write|Kitchen light'],
  ['read Kü', `read|${ODD}`],
  ['read "Kü', `read|${ODD}`],
  ['--project=hou', '--project=house.csv'],
];

test.for(Object.entries(SHELLS))(
  'the Tab key completes in %s, and runs no part of a name',
  { timeout: 120_000 },
  async ([shell, [command, setup]], context) => {
    needProgram(context, shell);
    const cwd = scratch();
    writeFileSync(join(cwd, 'house.csv'), `Name;Address\nKitchen light;1/0/1\n${ODD};1/0/2\n`);
    writeFileSync(join(cwd, 'knxwire.yaml'), 'project: house.csv\n');
    writeFileSync(join(cwd, 'knxwire'), `#!/bin/sh\nexec "${process.execPath}" "${CLI}" "$@"\n`, {
      mode: 0o755,
    });
    const env = { PATH: cwd + delimiter + process.env.PATH, HOME: cwd, TERM: 'xterm', LC_ALL: 'C.UTF-8' };
    // `script` gives the shell a terminal.
    const terminal = start(needProgram(context, 'script'), ['-qc', command, '/dev/null'], { cwd, env });
    terminal.child.stdin.write(`${setup}; printf '%s|' ready\r`);
    await terminal.printed(/ready\|/);
    for (const [index, [typed, expected]] of CASES.entries()) {
      // After Tab, Ctrl-A goes to the start of the line, so that printf shows the words instead of running them.
      terminal.child.stdin.write(`knxwire ${typed}\t\x01printf '%s|' ${index} \x05 end\r`);
      const [, words] = await terminal.printed(new RegExp(`${index}\\|knxwire\\|(.*?)\\|end\\|`));
      expect(words).toBe(expected);
    }
    expect(existsSync(join(cwd, 'ran'))).toBe(false);
  },
);

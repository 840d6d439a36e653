#!/usr/bin/env node
import type { Command } from 'commander';
import { run } from './run';
import { examples } from './usage';

type Loader = () => Promise<{ register(program: Command): void }>;

// Only the command that was asked for is loaded.
const COMMANDS = new Map<string, Loader>([
  ['demo', () => import('./commands/demo')],
  ['init', () => import('./commands/init')],
  ['serve', () => import('./commands/serve')],
  ['set', () => import('./commands/set')],
  ['get', () => import('./commands/get')],
  ['write', () => import('./commands/write')],
  ['read', () => import('./commands/read')],
  ['monitor', () => import('./commands/monitor')],
  ['discover', () => import('./commands/discover')],
  ['device', () => import('./commands/device')],
  ['check', () => import('./commands/check')],
  ['addresses', () => import('./commands/addresses')],
  ['bridge', () => import('./commands/bridge')],
  ['gateway', () => import('./commands/gateway')],
  ['pair', () => import('./commands/pair')],
  ['dpt', () => import('./commands/dpt')],
  ['building', () => import('./commands/building')],
  ['simulate', () => import('./commands/simulate')],
  ['smartbus', () => import('./commands/smartbus')],
  ['hexabus', () => import('./commands/hexabus')],
  ['completion', () => import('./commands/completion')],
]);

void run('knxwire', async (program) => {
  const { version } = require('../../package.json') as { version: string };
  program
    .description('Read, write and watch a KNX bus through an IP gateway.')
    .version(version)
    .addHelpText(
      'after',
      '\nFlags may stand before or after the command. The gateway, the project and other settings\n' +
        'can be kept in knxwire.yaml in the working folder.',
    )
    .addHelpText(
      'after',
      examples(
        'knxwire demo',
        'knxwire init house.knxproj',
        'knxwire discover',
        'knxwire write 2/1/0 21.5 --dpt 9.001 --gateway 192.168.1.10',
      ),
    );
  // To complete a line takes all commands, and so does finding the command behind leading flags.
  const [first = '', ...rest] = process.argv.slice(2);
  const named = first === 'completion' && rest.length > 1 ? undefined : COMMANDS.get(first);
  for (const load of named ? [named] : COMMANDS.values()) (await load()).register(program);
});

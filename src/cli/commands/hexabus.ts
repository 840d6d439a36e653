import type { Command } from 'commander';
import { defineAssemble } from '../hexabus/assemble';
import { defineCompile } from '../hexabus/compile';
import { defineInfo } from '../hexabus/info';
import { defineJuice } from '../hexabus/juice';
import { defineMonitor } from '../hexabus/monitor';
import { defineQuery, defineWrite } from '../hexabus/query-write';
import { defineSimulate } from '../hexabus/simulate';
import { defineUpload } from '../hexabus/upload';
import { withoutSettings } from '../settings';
import { examples } from '../usage';

export function register(program: Command): void {
  // The compiler's -V means "verbose", and the program would take it as its own "version".
  program.enablePositionalOptions();
  const hexabus = program
    .command('hexabus')
    .description('talk to Hexabus devices and program them')
    .addHelpText(
      'after',
      examples(
        'knxwire hexabus info --discover --interface eth0',
        'knxwire hexabus write fd00::10 relay on',
        'knxwire hexabus compile vent.hbc -o build/ -d build/types.hbd',
      ),
    );
  withoutSettings(hexabus);
  defineQuery(hexabus.command('query'));
  defineWrite(hexabus.command('write'));
  defineMonitor(hexabus.command('monitor'));
  defineInfo(hexabus.command('info'));
  defineJuice(hexabus.command('juice'), 'knxwire hexabus juice');
  defineCompile(hexabus.command('compile'));
  defineAssemble(hexabus.command('assemble'));
  defineUpload(hexabus.command('upload'));
  defineSimulate(hexabus.command('simulate'));
}

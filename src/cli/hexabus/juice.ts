import { once } from 'node:events';
import type { Command } from 'commander';
import type { Generation } from '../../hexabus';
import { interrupted } from '../interrupt';
import { say } from '../say';
import { examples } from '../usage';
import { JuiceInterpreter } from './juice-interpreter';
import { linesOf } from './lines';
import { generationOption } from './options';
import { print, printUnlessBehind } from './output';

async function serve(interpreter: JuiceInterpreter): Promise<void> {
  for await (const line of linesOf(process.stdin)) {
    if (!(await interpreter.take(line))) return;
    if (process.stdout.writableNeedDrain) await once(process.stdout, 'drain');
  }
}

async function juice({ generation = 'B' }: { generation?: Generation }): Promise<void> {
  const interpreter = new JuiceInterpreter(generation, {
    packet: printUnlessBehind,
    error: print,
    note: say,
  });
  try {
    await Promise.race([interrupted(), serve(interpreter)]);
  } finally {
    process.stdin.destroy();
    await interpreter.close();
  }
}

export function defineJuice(command: Command, invocation: string): void {
  command
    .description('send and receive Hexabus packets as lines of JSON on stdin and stdout')
    .addOption(generationOption('generation of all packets (default: B)'))
    .addHelpText('after', '\nCommands: listen, ignore, open, close, mcast_from, bind, send, quit')
    .addHelpText(
      'after',
      examples(
        `(echo '{"command":"listen","interface":"eth0"}'; cat) | ${invocation}`,
        `echo '{"command":"send","to":"fd00::10","packet":{"type":"write","eid":1,"datatype":"Bool","value":1}}' | ${invocation}`,
      ),
    )
    .action(juice);
}

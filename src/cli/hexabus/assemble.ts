import type { Command } from 'commander';
import { readAssembly } from '../../hexabus/compiler/assembler';
import { formatAssembly, toImage } from '../../hexabus/compiler/assembly';
import { graphOfAssembly } from '../../hexabus/compiler/graph';
import { readFileLimited } from '../../hexabus/compiler/source';
import { say } from '../say';
import { examples, UsageError } from '../usage';
import { argumentOrFlag } from './options';
import { withDiagnostics, writeResults } from './output';

interface AssembleFlags {
  input?: string;
  output?: string;
  dtdef?: string;
  graph?: string;
  print?: boolean;
  verbose?: boolean;
}

function assemble(argument: string | undefined, flags: AssembleFlags): void {
  const file = argumentOrFlag(argument, flags.input, '--input');
  if (file === undefined) throw new UsageError('name the file to assemble');
  const { dtdef } = flags;
  const text = readFileLimited(file);
  const types = dtdef === undefined ? undefined : readFileLimited(dtdef);
  const assembly = readAssembly(text, { file, types, typesFile: dtdef });
  const image = toImage(assembly);
  if (flags.print) process.stdout.write(formatAssembly(assembly));
  if (flags.verbose) {
    const { states, conditions, transitions } = assembly;
    say(`${states.length} states, ${conditions.length} conditions, ${transitions.length} transitions`);
  }
  const results: [string, string | Buffer][] = [];
  if (flags.output !== undefined) results.push([flags.output, image]);
  if (flags.graph !== undefined) results.push([flags.graph, graphOfAssembly(assembly)]);
  writeResults(results, [file, dtdef ?? file], flags.verbose);
}

export function defineAssemble(command: Command): void {
  command
    .description("turn one device's assembler text into the image to upload")
    .argument('[file]', 'the .hba file')
    .option('-i, --input <file>', 'the same as the argument')
    .option('-d, --dtdef <file>', 'the type list (default: the well-known endpoints)')
    .option('-o, --output <file>', 'write the image; without it the text is only checked')
    .option('-g, --graph <file>', 'write the states as a DOT graph')
    .option('-p, --print', 'print the text as it was understood')
    .option('-V, --verbose', 'say what is being done')
    .addHelpText(
      'after',
      examples('knxwire hexabus assemble -i build/fan.hba -d build/types.hbd -o build/fan.hbs'),
    )
    .action((file: string | undefined, flags: AssembleFlags) => withDiagnostics(() => assemble(file, flags)));
}

import type { Command } from 'commander';
import type { Diagnostic } from '../../hexabus';
import { basicCheck, checkAlways, checkNever } from '../../hexabus/compiler/analysis';
import { compileStages, type Stages } from '../../hexabus/compiler/compile';
import { graphOfMachines } from '../../hexabus/compiler/graph';
import type { Machine } from '../../hexabus/compiler/model';
import { formatProgram, formatTables } from '../../hexabus/compiler/print';
import { readFileLimited } from '../../hexabus/compiler/source';
import { say } from '../say';
import { examples, UsageError } from '../usage';
import { argumentOrFlag } from './options';
import { print, printDiagnostics, withDiagnostics, writeResults } from './output';

interface CompileFlags {
  input?: string;
  output?: string;
  datatypefile?: string;
  graph?: string;
  slice?: string;
  simplification?: string;
  basiccheck?: boolean;
  checkmachine?: string;
  always?: string;
  never?: string;
  print?: boolean;
  tables?: boolean;
  verbose?: boolean;
}

function machineNamed(machines: Machine[], wanted: string | undefined): Machine {
  if (wanted === undefined && machines.length === 1) return machines[0]!;
  const machine =
    machines.find(({ name }) => name === wanted) ??
    machines.find(({ name }) => wanted && name.startsWith(`inst:${wanted}:`));
  if (machine) return machine;
  const problem =
    wanted === undefined ? '--always and --never need --checkmachine' : `there is no machine ${wanted}`;
  throw new UsageError(
    `${problem}; the program has: ${machines.map(({ name }) => name).join(', ') || 'none'}`,
  );
}

function reachability(machines: Machine[], { checkmachine, always, never }: CompileFlags): Diagnostic[] {
  if ((checkmachine ?? always ?? never) === undefined) return [];
  if ((always ?? never) === undefined) throw new UsageError('--checkmachine needs --always or --never');
  const machine = machineNamed(machines, checkmachine);
  const statesIn = (list: string | undefined): number[] =>
    (list?.split(',') ?? []).map((wanted) => {
      const index = machine.states.findIndex(({ name }) => name === wanted.trim());
      if (index < 0) throw new UsageError(`machine ${machine.name} has no state ${wanted}`);
      return index;
    });
  return [
    ...statesIn(always).flatMap((state) => checkAlways(machine, state)),
    ...statesIn(never).flatMap((state) => checkNever(machine, state)),
  ];
}

function resultsOf({ devices, types, graph, slices }: Stages, flags: CompileFlags): [string, string][] {
  const results: [string, string][] = [];
  if (flags.output !== undefined) {
    for (const { name, assembly } of devices) results.push([`${flags.output}${name}.hba`, assembly]);
  }
  if (flags.datatypefile !== undefined) results.push([flags.datatypefile, types]);
  if (flags.graph !== undefined) results.push([flags.graph, graph]);
  for (const { device, sliced, simplified } of slices) {
    if (flags.slice !== undefined) results.push([`${flags.slice}${device}.dot`, graphOfMachines([sliced])]);
    if (flags.simplification !== undefined) {
      results.push([`${flags.simplification}${device}.dot`, graphOfMachines([simplified])]);
    }
  }
  return results;
}

function compile(argument: string | undefined, flags: CompileFlags): void {
  const file = argumentOrFlag(argument, flags.input, '--input');
  if (file === undefined) throw new UsageError('name the program to compile');
  const stages = compileStages(readFileLimited(file), { file });
  const { model, devices, warnings } = stages;
  const broken = reachability(model.machines, flags);
  printDiagnostics([...warnings, ...(flags.basiccheck ? model.machines.flatMap(basicCheck) : []), ...broken]);
  if (flags.print || flags.tables)
    (flags.print ? formatProgram : formatTables)(model).forEach((line) => print(line));
  if (flags.verbose)
    for (const { name, machine } of devices) say(`${name}: ${machine ? `runs ${machine}` : 'name only'}`);
  // The graphs help to find the fault, but a program that fails its checks must not reach a device.
  const wanted = broken.length > 0 ? { ...flags, output: undefined, datatypefile: undefined } : flags;
  writeResults(resultsOf(stages, wanted), stages.files, flags.verbose);
}

export function defineCompile(command: Command): void {
  command
    .description('check a state machine program, and translate it to assembler text for each device')
    .argument('[file]', 'the .hbc file')
    .option('-i, --input <file>', 'the same as the argument')
    .option('-o, --output <prefix>', 'write PREFIX<device>.hba; without it the program is only checked')
    .option('-d, --datatypefile <file>', 'write the type list for the assembler')
    .option('-g, --graph <file>', 'write the machines as a DOT graph')
    .option('-s, --slice <prefix>', "write PREFIX<device>.dot with each device's share")
    .option('-f, --simplification <prefix>', 'the same, with one condition and one write in each rule')
    .option('-c, --basiccheck', 'list unreachable states and dead ends')
    .option('-m, --checkmachine <name>', 'the machine for --always and --never, if there are several')
    .option('-a, --always <states>', 'fail unless these states can always be reached again')
    .option('-n, --never <states>', 'fail if these states can be reached')
    .option('-p, --print', 'print the program as it was understood')
    .option('-t, --tables', 'print the endpoints and devices')
    .option('-V, --verbose', 'say what is being done')
    .addHelpText(
      'after',
      examples(
        'knxwire hexabus compile vent.hbc -c -g vent.dot',
        'knxwire hexabus compile vent.hbc -o build/ -d build/types.hbd',
      ),
    )
    .action((file: string | undefined, flags: CompileFlags) => withDiagnostics(() => compile(file, flags)));
}

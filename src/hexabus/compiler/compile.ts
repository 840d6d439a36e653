import { TEXT } from '../../common/options';
import { show } from '../../common/text';
import { check } from '../checks';
import { HexabusError } from '../errors';
import { formatAssembly, toImage } from './assembly';
import { checkProgram } from './check';
import { Findings, type Diagnostic } from './diagnostics';
import { graphOfMachines } from './graph';
import { load } from './includes';
import { nameOnly, simplify, slice, toAssembly, warnOfReordering } from './lower';
import type { Machine, Model } from './model';
import { readFileLimited, toSource } from './source';
import { formatTypeList } from './types';

export interface CompileOptions {
  /** Names the text in error messages, and is where the search for includes starts. Default: the working folder. */
  file?: string;
  /** Goes into the machine ids; fix it to get the same images each time. Default: now. */
  time?: Date;
}

export interface CompiledDevice {
  name: string;
  address: string;
  /** The machine that it runs. Without one, its image only names it. */
  machine: string | undefined;
  /** The text of its `.hba` file. */
  assembly: string;
  image: Buffer;
}

export interface Compilation {
  devices: CompiledDevice[];
  /** The type list that `assemble` needs for these devices. */
  types: string;
  /** All machines in the DOT language of Graphviz. */
  graph: string;
  warnings: Diagnostic[];
}

/** A compilation with the stages that the command line can show. */
export interface Stages extends Compilation {
  files: string[];
  model: Model;
  slices: { device: string; sliced: Machine; simplified: Machine }[];
}

export function compileStages(text: string | Uint8Array, options: CompileOptions): Stages {
  check.keys(options, ['file', 'time']);
  const { file = '<program>', time = new Date() } = options;
  check.option('file', file, TEXT);
  if (!(time instanceof Date) || Number.isNaN(time.getTime())) {
    throw new HexabusError('INVALID_OPTION', `time must be a valid Date, not ${show(time)}`);
  }
  const findings = new Findings();
  const source = toSource(text, file);
  const { definitions, files } = load(source);
  const model = checkProgram(definitions, findings);
  if (model.devices.length === 0)
    findings.warn({ source, offset: 0 }, 'the program has no device, so there is nothing to upload');
  const runs = new Map(
    model.machines.flatMap((machine) =>
      machine.rules.flatMap(({ writes }) => writes.map(({ device }) => [device.address, machine] as const)),
    ),
  );
  const slices: Stages['slices'] = [];
  const devices = model.devices.map((device): CompiledDevice => {
    const machine = runs.get(device.address);
    let assembly = nameOnly(device);
    if (machine) {
      const sliced = slice(machine, device);
      const simplified = simplify(sliced);
      slices.push({ device: device.name.text, sliced, simplified });
      assembly = toAssembly(simplified, device, model.types, Math.floor(time.getTime() / 1000));
    }
    // The image comes first: it refuses what is too large for a device, before more work is spent on that.
    const image = toImage(assembly);
    return {
      name: device.name.text,
      address: device.address,
      machine: machine?.name,
      assembly: formatAssembly(assembly),
      image,
    };
  });
  for (const machine of new Set(runs.values())) warnOfReordering(machine, findings);
  const graph = graphOfMachines(model.machines);
  return {
    devices,
    types: formatTypeList(model.types),
    graph,
    warnings: findings.warnings,
    files,
    model,
    slices,
  };
}

/** Compiles a program to one image for each of its devices. Throws a `CompileError`. */
export function compile(text: string | Uint8Array, options: CompileOptions = {}): Compilation {
  const { devices, types, graph, warnings } = compileStages(text, options);
  return { devices, types, graph, warnings };
}

/** Like `compile`, for the program in a file. */
export function compileFile(file: string, options: Omit<CompileOptions, 'file'> = {}): Compilation {
  check.keys(options, ['time']);
  if (typeof file !== 'string')
    throw new HexabusError('INVALID_ARGUMENT', `expected a path, not ${show(file)}`);
  return compile(readFileLimited(file), { ...options, file });
}

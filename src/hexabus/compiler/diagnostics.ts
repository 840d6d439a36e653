import { printable } from '../../common/text';
import { HexabusError } from '../errors';
import { locate, type Position } from './source';

export interface Diagnostic {
  severity: 'error' | 'warning';
  message: string;
  file: string;
  /** From 1. */
  line: number;
  /** From 1. */
  column: number;
  sourceLine: string;
}

const MAX_DIAGNOSTICS = 50;
const EXCERPT = 100;

const headline = ({ file, line, column, severity, message }: Diagnostic): string =>
  printable(`${file}:${line}:${column}: ${severity}: ${message}`);

/** Three lines that are safe for a terminal: place and message, the source line, and a caret. */
export function formatDiagnostic(diagnostic: Diagnostic): string {
  const { sourceLine, column } = diagnostic;
  const shown = (text: string): string => printable(text.replaceAll('\t', '    '));
  const start = Math.max(0, column - 1 - EXCERPT);
  const before = (start > 0 ? '...' : '') + shown(sourceLine.slice(start, column - 1));
  const end = column - 1 + EXCERPT;
  const after = shown(sourceLine.slice(column - 1, end)) + (end < sourceLine.length ? '...' : '');
  return `${headline(diagnostic)}\n  ${before}${after}\n  ${' '.repeat(before.length)}^`;
}

/** A program, an assembler text or a type list has errors. The message is that of the first. */
export class CompileError extends HexabusError {
  readonly diagnostics: readonly Diagnostic[];

  /** @internal */
  constructor(diagnostics: Diagnostic[]) {
    super('COMPILE_FAILED', headline(diagnostics[0]!));
    this.diagnostics = diagnostics;
  }
}

export function diagnose(severity: Diagnostic['severity'], at: Position, message: string): Diagnostic {
  return { severity, message, file: at.source.file, ...locate(at) };
}

export function fail(at: Position, message: string): never {
  throw new CompileError([diagnose('error', at, message)]);
}

/** Collects the findings of one run, so that a user sees more than the first. */
export class Findings {
  readonly warnings: Diagnostic[] = [];
  readonly #errors: Diagnostic[] = [];

  warn(at: Position, message: string): void {
    add(this.warnings, diagnose('warning', at, message));
  }

  error(at: Position, message: string): void {
    add(this.#errors, diagnose('error', at, message));
    if (this.#errors.length >= MAX_DIAGNOSTICS) this.stopOnErrors();
  }

  stopOnErrors(): void {
    if (this.#errors.length > 0) throw new CompileError(this.#errors);
  }
}

// A machine is checked once for each instance and each device, and would repeat itself.
function add(list: Diagnostic[], diagnostic: Diagnostic): void {
  const { file, line, column, message } = diagnostic;
  const known = list.some(
    (old) => old.line === line && old.column === column && old.file === file && old.message === message,
  );
  if (!known && list.length < MAX_DIAGNOSTICS) list.push(diagnostic);
}

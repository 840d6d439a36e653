import { KnxError } from '../common/errors';
import { faultOfOptions } from '../common/options';

export function checkOptions(options: unknown, known: readonly string[]): void {
  const fault = faultOfOptions(options, known);
  if (fault !== undefined) throw new KnxError('INVALID_OPTION', fault);
}

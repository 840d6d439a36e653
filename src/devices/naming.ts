import { KnxError } from '../common/errors';
import { show } from '../common/text';
import type { AddressDescription, DeviceDescription } from './description';

/** The same error, with the name of its device in front. It is a copy, since several devices may share one failure. */
export function namedAfter(
  { kind, name }: Pick<DeviceDescription, 'kind' | 'name'>,
  error: unknown,
): unknown {
  if (!(error instanceof KnxError) || error.code === 'DOUBTFUL_DEVICE') return error;
  const { code, message, cause, details } = error;
  return new KnxError(code, `the ${kind} ${show(name)}: ${message}`, { cause, details });
}

/** What an address of a device is called where no project names it: "Ceiling brightness status". */
export function addressName(device: string, { option, role }: AddressDescription): string {
  const use = { command: [], status: ['status'], listen: ['central'] }[role];
  return [device, ...(option === 'ga' ? [] : [option]), ...use].join(' ');
}

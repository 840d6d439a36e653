import { parseGroupAddress, parseIndividualAddress } from '../../frames/address';
import type { AddressDirectory } from '../../frames/directory';
import type { BusFrame, DataFrame } from '../../recording/decode';
import { groupPattern, individualPattern, isPattern, type AddressTest } from '../../frames/patterns';
import { targetOf } from '../target';
import { UsageError } from '../usage';

export interface FilterFlags {
  filter?: string[];
  source?: string[];
  name?: string[];
}

const folded = (text: string): string => text.normalize().toLowerCase();

function destinationTest(text: string, book: AddressDirectory | undefined): AddressTest {
  if (isPattern(text)) return groupPattern(text);
  const { number } = targetOf(text, book);
  return (address) => address === number;
}

/**
 * A telegram passes if it meets one of each kind of filter that is given. An acknowledgement goes with the frame
 * before it. A damaged frame always passes, since it may have been any telegram.
 */
export function filterOf(
  patterns: string[],
  flags: FilterFlags,
  book: AddressDirectory | undefined,
): (frame: BusFrame) => boolean {
  if (flags.name && !book) throw new UsageError('--name needs --project or --building');
  const destinations = [...patterns, ...(flags.filter ?? [])].map((text) => destinationTest(text, book));
  const sources = (flags.source ?? []).map(individualPattern);
  const names = (flags.name ?? []).map(folded);
  const unfiltered = destinations.length + sources.length + names.length === 0;
  const some = <T>(tests: T[], passes: (test: T) => boolean): boolean =>
    tests.length === 0 || tests.some(passes);
  const wanted = ({ destination, source, name = '' }: DataFrame): boolean =>
    some(destinations, (test) => !destination.includes('.') && test(parseGroupAddress(destination))) &&
    some(sources, (test) => test(parseIndividualAddress(source))) &&
    some(names, (part) => folded(name).includes(part));

  let passed = unfiltered;
  return (frame) => {
    if (frame.kind === 'data') passed = wanted(frame);
    else if (frame.kind === 'other') passed = unfiltered || frame.service === 'Damaged';
    return passed;
  };
}

import { pathOf } from '../../building/paths';
import { plural } from '../../common/text';
import type { Finding, Report } from '../../management/check/report';
import { paragraph } from '../table';
import { label } from '../target';

/** Of what a finding affects. An actuator may have a hundred addresses. */
const MOST_LISTED = 8;

function listed(heading: string, items: readonly string[], where: string): string {
  if (items.length === 0) return '';
  const more = items.length > MOST_LISTED ? `, and ${items.length - MOST_LISTED} more (see ${where})` : '';
  return paragraph(`${heading}: ${items.slice(0, MOST_LISTED).join(', ')}${more}`, '  ', '    ');
}

/** A finding with its advice, and an empty line behind it. */
export function findingText({ address, name, problem, advice, affected }: Finding): string {
  const subject = address === null ? 'The bus' : label({ address, name: name ?? undefined });
  const devices = affected?.devices.map(pathOf);
  return [
    paragraph(`${subject} ${problem}`),
    listed('Affected devices', devices ?? [], '--json'),
    listed(
      'Affected addresses',
      affected?.addresses.map(label) ?? [],
      `"knxwire addresses --device ${address}"`,
    ),
    paragraph(`To do: ${advice}`, '  ', '    '),
    '\n',
  ].join('');
}

/** What follows the findings: the notes and the sums. */
export function summaryText({ findings, notes, summary, complete }: Report): string {
  const { devices, devicesAnswering, statusAddresses, statusAddressesAnswered, busLoad } = summary;
  const statuses = plural(statusAddresses, 'status address', 'status addresses');
  const load = busLoad
    ? ` The bus load was ${busLoad.mean} %, and ${busLoad.peak} % in the busiest second.`
    : '';
  return [
    ...notes.map((note) => paragraph(`Note: ${note}`, '', '  ')),
    notes.length > 0 ? '\n' : '',
    paragraph(
      `${devicesAnswering} of ${plural(devices, 'device')} and ${statusAddressesAnswered} of ${statuses} answered.${load}`,
    ),
    `${findings.length === 0 ? 'No findings' : plural(findings.length, 'finding')}${complete ? '' : ' so far'}.\n`,
  ].join('');
}

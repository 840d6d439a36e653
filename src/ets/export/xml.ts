import { show } from '../../common/text';
import { type Collector, nested, type RawAddress } from '../collector';
import { notEts } from '../errors';
import { LIMITS, tooLarge } from '../limits';
import { XmlReader } from '../xml';

const ROOTS = ['GroupAddress-Export', 'GroupRanges', 'GroupAddresses'];

function refuse(root: string): never {
  if (root === 'Keyring') throw notEts('it is a keyring');
  if (root === 'KNX') throw notEts('it is one part of an unpacked ETS file; give the .knxproj itself');
  throw notEts(`it is XML with the root ${show(root)}`);
}

/** Reads the XML that "Export Group Addresses" writes. */
export function readXmlExport(text: string, collector: Collector): void {
  const found: RawAddress[] = [];
  const stack: (readonly string[])[] = [];
  const reader = new XmlReader({
    open(tag, { Name = '', Address = '', Description = '', DPTs, DatapointType = '' }, line) {
      const ranges = stack.at(-1);
      if (!ranges && !ROOTS.includes(tag)) refuse(tag);
      stack.push(tag === 'GroupRange' ? nested(ranges ?? [], Name) : (ranges ?? []));
      if (tag !== 'GroupAddress' || !ranges) return;
      if (found.length >= LIMITS.rows) throw tooLarge(`more than ${LIMITS.rows} rows`);
      found.push({
        address: Address,
        name: Name,
        description: Description,
        dpt: DPTs ?? DatapointType,
        ranges,
        line,
      });
    },
    close: () => void stack.pop(),
  });
  reader.write(text);
  reader.end();
  collector.addAll(found);
}

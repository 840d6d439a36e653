import type { KnxError } from '../../common/errors';
import type { AddressStyle } from '../../frames/address';
import type { AddressBook } from '../address-book';
import { Collector } from '../collector';
import { damaged, notEts } from '../errors';
import { LIMITS } from '../limits';
import type { Source } from '../source';
import { Archive } from './archive';
import { describeBuilding } from './building';
import { Catalog } from './catalog';
import { inferTypes } from './infer';
import { Installation } from './installation';

// `P-1234/0.xml`, or `P-1234.zip` when protected; below a folder if someone has packed the project again.
const PROJECT = /^((?:[^/]+\/)?)(p-[0-9a-f]+)(\.zip|\/(?:project|\d+)\.xml)$/;

const STYLE_NAMES = new Map<string | undefined, AddressStyle>([
  ['TwoLevel', 'two-level'],
  ['Free', 'free'],
]);

function refusal(names: readonly string[]): KnxError {
  const has = (pattern: RegExp): boolean => names.some((name) => pattern.test(name));
  if (has(/(^|\/)p-[0-9a-f]+(\.signature$|\/)/))
    return damaged('the project data is missing from the archive');
  if (has(/(^|\/)knx_master\.xml$/)) return notEts('it holds product data, and no project');
  if (has(/^xl\/workbook|^content\.xml$/)) return notEts('it is a spreadsheet or a document; save it as CSV');
  if (has(/\.(knxproj|csv|esf)$/)) return notEts('it is a ZIP archive around other files; unpack it first');
  return notEts('it is a ZIP archive without a project');
}

async function readStyle(archive: Archive, file: string): Promise<AddressStyle> {
  let style: AddressStyle | undefined;
  await archive.readXml(file, {
    open(tag, { GroupAddressStyle }): void {
      if (tag === 'ProjectInformation') style = STYLE_NAMES.get(GroupAddressStyle) ?? 'three-level';
    },
    satisfied: () => style !== undefined,
  });
  return style ?? 'three-level';
}

/** Reads a `.knxproj` of ETS 4, 5 or 6. Without `objects`, a device's program is read only for the types that it gives. */
export async function readProject(
  source: Source,
  password: string | undefined,
  objects: boolean,
): Promise<AddressBook> {
  const outer = await Archive.open(source);
  const [name, root, id, ending] = outer.names.map((entry) => PROJECT.exec(entry)).find(Boolean) ?? [];
  if (name === undefined || root === undefined) throw refusal(outer.names);
  const [archive, folder] = ending === '.zip' ? [await outer.openInner(name), ''] : [outer, `${root}${id}/`];

  const information = `${folder}project.xml`;
  const files = archive.names.filter(
    (file) => file.startsWith(folder) && /^\d+\.xml$/.test(file.slice(folder.length)),
  );
  if (files.length === 0) throw damaged('the installation, 0.xml, is missing');
  archive.expect(files);
  await archive.unlock([information, ...files], password);

  const collector = new Collector();
  collector.style = await readStyle(archive, information);
  const budget = { items: LIMITS.items };
  const installations: Installation[] = [];
  for (const file of files.sort()) {
    const installation = new Installation(collector, budget);
    await archive.readXml(file, installation);
    installations.push(installation);
  }

  const catalog = new Catalog(outer, root);
  await catalog.load(
    installations.flatMap(({ devices }) => devices),
    installations.flatMap(({ spaces }) =>
      spaces.flatMap(({ functions }) => functions.map(({ type }) => type)),
    ),
  );
  await inferTypes(installations, catalog, collector, objects);
  const buildings = installations.map((installation) =>
    describeBuilding(installation, catalog, collector.style, objects),
  );
  const building = {
    devices: buildings.flatMap(({ devices }) => devices),
    rooms: buildings.flatMap(({ rooms }) => rooms),
    details: {
      devices: buildings.flatMap(({ details }) => details.devices),
      functions: buildings.flatMap(({ details }) => details.functions),
    },
  };
  return collector.finish(building);
}

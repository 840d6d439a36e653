import { KnxError } from '../../common/errors';
import { check, rule } from '../../common/options';
import { show } from '../../common/text';
import type { AddressBook } from '../../ets';
import { type BuildingPlan, FORMAT, idOf, type PlannedDevice, VERSION } from '../plan';
import { markInferred } from '../platform';
import { seriesOf, TrafficEvidence } from '../traffic/evidence';
import type { Series } from '../traffic/history';
import { planFunctions } from './by-functions';
import { planLayout } from './by-layout';
import { planNames } from './by-names';
import { Outputs } from './by-objects';
import { planTraffic } from './by-traffic';
import { Listeners } from './central';
import { type Draft, Drafts } from './drafts';
import {
  addDoubts,
  doubtRepeatedNames,
  doubtCodes,
  doubtSplitDimmers,
  dropSettings,
  isDevice,
} from './doubts';
import { closedContacts, extrasOf } from './extras';
import { learnRoleWords, learnRanges } from './learn';
import { leftoversOf } from './leftovers';
import { languagesOf, Lexicon } from './lexicon';
import { categoryNameOf, Names, withoutLeftovers } from './naming';
import { type Point, pointsOf, readPoints } from './points';
import { Rooms } from './rooms';
import { type Shape, shapeOf } from './shape';
import { addSizes, checkAgainstTraffic, settleSizes, typeBySize } from './sizes';
import { type Standalone, standaloneOf } from './standalone';
import { groupBy, NAME_LENGTH } from './text';
import { explained } from './why';

/** So many addresses are enough to tell the languages of a file. */
const LANGUAGE_SAMPLE = 1000;

export interface PlanOptions {
  /** What the bus has shown. It settles types, and pairs commands with their statuses. */
  readonly traffic?: TrafficEvidence | undefined;
}

interface Planned {
  device: PlannedDevice;
  /** Its first address comes first. */
  readonly points: readonly Point[];
}

function fromDraft(draft: Draft, shape: Shape, names: Names, rooms: Rooms): Planned {
  const { kind, purpose, options, points } = shape;
  const first = points[0]!;
  const device = {
    id: idOf(first.number),
    name:
      withoutLeftovers(draft.name ?? '') ||
      names.ofDevice(first, draft.category) ||
      draft.label ||
      first.entry.address,
    room: draft.room ? rooms.ofPath(draft.room) : rooms.of(first),
    kind,
    ...(purpose && { purpose }),
    ...explained([...draft.reasons].join(', '), [...draft.doubts]),
    options,
  };
  return { device, points };
}

function fromPoint(point: Point, found: readonly Standalone[], names: Names, rooms: Rooms): Planned[] {
  return found.map(({ name, scene, kind, purpose, reason, doubts = [], options }) => ({
    device: {
      id: idOf(point.number, scene),
      name: name ?? (names.ofSensor(point) || point.entry.address),
      room: rooms.of(point),
      kind,
      ...(purpose && { purpose }),
      ...explained(reason, doubts),
      options,
    },
    points: [point],
  }));
}

/** Gives the things of one room different names: by their category, else by their range, else by their address. */
function separateNames(made: readonly Planned[]): void {
  const additions = [
    categoryNameOf,
    ({ ranges }: Point) => ranges[0]?.name,
    ({ entry }: Point) => entry.address,
  ];
  for (const addition of additions) {
    for (const namesakes of groupBy(
      made,
      ({ device }) => `${device.room}\n${device.name.toLowerCase()}`,
    ).values()) {
      const added = namesakes.map(({ points }) => addition(points[0]!)?.slice(0, NAME_LENGTH));
      if (new Set(added).size === 1) continue;
      namesakes.forEach((each, index) => {
        if (added[index]) each.device = { ...each.device, name: `${each.device.name} (${added[index]})` };
      });
    }
  }
}

/**
 * Works out which addresses of an ETS file belong together, and makes devices of them. It asks the products' semantics
 * first, then ETS functions, then channels and flags, then the traffic, and last the names, ranges and layout of the addresses.
 */
export function planBuilding(addressBook: AddressBook, options: PlanOptions = {}): BuildingPlan {
  if (!Array.isArray(addressBook?.addresses) || !addressBook.details) {
    throw new KnxError(
      'INVALID_ARGUMENT',
      `expected an address book, as loadAddressBook resolves to, not ${show(addressBook)}`,
    );
  }
  check.options(options, { traffic: rule('a TrafficEvidence', (value) => value instanceof TrafficEvidence) });
  return makePlan(addressBook, options.traffic);
}

/** With `once`, what the traffic has shown a single time counts. */
export function makePlan(
  addressBook: AddressBook,
  evidence: TrafficEvidence | undefined,
  once = false,
): BuildingPlan {
  const { addresses, details } = addressBook;
  const step = Math.ceil(addresses.length / LANGUAGE_SAMPLE);
  const sample = addresses.filter((_, index) => index % step === Math.floor(index / step) % step);
  const languages = languagesOf(sample.map(({ name, ranges }) => `${name} ${ranges.join(' ')}`));
  const lexicon = new Lexicon(languages);
  const points = pointsOf(addressBook, lexicon);
  learnRoleWords(points, languages);
  learnRanges(points);
  const traffic = new Map<Point, Series>();
  for (const point of evidence ? points : []) {
    const series = seriesOf(evidence!, point.number);
    if (series) traffic.set(point, series);
  }
  addSizes(traffic);
  readPoints(points);
  if (traffic.size > 0) settleSizes(points, traffic);

  const byAddress = new Map(points.map((point) => [point.entry.address, point]));
  const drafts = new Drafts();
  const outputs = new Outputs(details.devices, byAddress);
  const listeners = new Listeners(details.listening ?? [], byAddress);
  listeners.markCentral(drafts);
  outputs.markCentral(drafts);
  outputs.plan(drafts, true);
  planFunctions(details.functions, byAddress, drafts);
  outputs.plan(drafts, false);
  outputs.markRest(drafts);
  if (traffic.size > 0) planTraffic(points, traffic, drafts, once);
  planNames(points, drafts);
  dropSettings(drafts);
  planLayout(points, drafts);
  doubtRepeatedNames(drafts.all);
  doubtCodes(drafts.all);
  doubtSplitDimmers(drafts);
  listeners.listen(drafts);

  const wired = points.filter(({ objects }) => objects.length > 0).length > points.length / 4;
  const rooms = new Rooms(addressBook, lexicon, points);
  const names = new Names(points);
  const devices = [...drafts.all].filter(isDevice);
  const extras = extrasOf(
    devices,
    points.filter((point) => !drafts.central.has(point)),
  );
  const contactOf = closedContacts(points);
  const made: Planned[] = [];
  for (const draft of devices) {
    addDoubts(draft, outputs, wired);
    if (traffic.size > 0) checkAgainstTraffic(draft, traffic);
    const shape = shapeOf(draft, lexicon, extras.get(draft), contactOf);
    made.push(fromDraft(draft, shape, names, rooms));
  }
  for (const point of traffic.keys())
    if (!drafts.ownerOf(point) || !isDevice(drafts.ownerOf(point)!)) point.dpt ??= typeBySize(point, traffic);
  const used = new Set(made.flatMap((each) => each.points));
  const relays = new Set(devices.flatMap(({ parts }) => parts.get('on status') ?? []));
  const standalone = points.flatMap((point) =>
    used.has(point) || relays.has(point) || outputs.obey(point)
      ? []
      : fromPoint(point, standaloneOf(point, lexicon, wired), names, rooms),
  );
  for (const each of standalone) used.add(each.points[0]!);
  const left = points.filter((point) => !used.has(point) && !drafts.central.has(point));
  const settable = leftoversOf(left, wired).map(({ points: own, ...device }) => {
    const first = own[0]!;
    for (const point of own) used.add(point);
    const name = names.ofSensor(first) || first.entry.address;
    return { device: { id: idOf(first.number), name, room: rooms.of(first), ...device }, points: own };
  });
  const all = [...made, ...standalone, ...settable].sort((a, b) => a.points[0]!.number - b.points[0]!.number);
  separateNames(all);
  return {
    format: FORMAT,
    version: VERSION,
    devices: all.map(({ device }) => markInferred(device)),
    unused: points.filter((point) => !used.has(point)).map(({ entry }) => entry.address),
  };
}

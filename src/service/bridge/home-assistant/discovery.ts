// The topics and ids of discovery. Home Assistant knows an entity by its platform and its `unique_id`.
import { toJson } from '../../../common/text';
import type { Topics } from '../topics';
import type { Entity } from './entity';

export interface Place {
  /** The discovery prefix. */
  readonly prefix: string;
  readonly topics: Topics;
}

const nodeOf = ({ slug }: Topics): string => `knxwire_${slug}`;

/** The identifiers of a device, or without an id those of the bridge. */
export const identifiersOf = (topics: Topics, id?: string): string[] => [
  id === undefined ? nodeOf(topics) : `${nodeOf(topics)}_${id}`,
];

/** The topic and the payload that announce an entity of a device, or without an id one of the bridge. */
export function configOf(
  { prefix, topics }: Place,
  id: string | undefined,
  { platform, key, config }: Entity,
): [topic: string, payload: string] {
  const { version } = require('../../../../package.json') as { version: string };
  const [node, object] = [nodeOf(topics), id === undefined ? key : `${id}_${key}`];
  const origin = { name: 'knxwire', sw_version: version };
  return [
    `${prefix}/${platform}/${node}/${object}/config`,
    toJson({ ...config, unique_id: `${node}_${object}`, origin }),
  ];
}

/** What some platforms demand beside their topics. */
const REQUIRED: Readonly<Record<string, Entity['config']>> = {
  select: { options: ['removed'] },
  event: { event_types: ['removed'] },
};

/** The least config by which Home Assistant knows again the entity of a topic. `undefined` if it is no config of a device. */
export function removalOf(topic: string, place: Place): string | undefined {
  const { prefix, topics } = place;
  const below = topic.startsWith(`${prefix}/`) ? topic.slice(prefix.length + 1) : '';
  const [, platform, id, key] = /^([a-z_]+)\/[\w-]+\/([\w-]+)_([^_/]+)\/config$/.exec(below) ?? [];
  if (!platform || !key) return undefined;
  const nowhere = `${topics.base}/removed`;
  const config = {
    name: 'Removed',
    state_topic: nowhere,
    command_topic: nowhere,
    ...(Object.hasOwn(REQUIRED, platform) && REQUIRED[platform]),
    device: { identifiers: identifiersOf(topics, id) },
  };
  return configOf(place, id, { platform, key, config })[1];
}

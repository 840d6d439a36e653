import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { doubtsIn } from '../../../../building/planner/why.js';
import type { PartDescription } from '../../../../devices/description.js';
import type { DeviceInfo, Series } from '../../protocol.js';
import { get } from '../client.js';
import { capitalised, clock, inWords, joined, sentence } from '../format.js';
import { selection } from '../installer/selection.js';
import { Plot, type PlotSource } from '../plot.js';
import { isOwner } from '../session.js';
import { language, say } from '../words.js';
import { hexOf } from './colour.js';
import { Control, Line, MainControl } from './controls.js';
import type { Device } from './device.js';
import { house } from './house.js';
import { Icon } from './icons.js';
import { glowOf, iconOf, isAlarm, KINDS } from './kinds.js';
import { lacksStatus, partInWords, summaryOf, titleOf } from './wording.js';

/** A relative command is offered only where there is none that sets the value. */
const REPLACED_BY: Record<string, string[]> = {
  dim: ['brightness'],
  step: ['tilt', 'setpoint', 'shift'],
  shift: ['setpoint'],
};
const ROLES = { command: 'command', status: 'status', listen: 'central' };

/** A part that has no control. An alarm is shown only while it is raised. */
function Fact({ device: { info, state }, part }: { device: Device; part: PartDescription }): VNode | null {
  const value = state.values[part.name];
  if (isAlarm(info, part)) return value === true ? <p class="alarm-line">{titleOf(part.name)}</p> : null;
  const hex = part.type === 'colour' ? hexOf(value) : undefined;
  return (
    <Line name={part.name}>
      <span
        class={value == null ? 'fact unknown' : 'fact'}
        style={{ borderRight: hex && `20px solid ${hex}` }}
      >
        {hex ? `${hex}\u00a0` : partInWords(part, state)}
      </span>
    </Line>
  );
}

/** The graph of what a device measures. */
function Graph({ device: { info, state } }: { device: Device }): VNode | undefined {
  const source = useMemo((): PlotSource | undefined => {
    const fetch = (): Promise<Series> => get('rooms/series', { device: info.id });
    return info.graph && { shape: 'level', language, interval: 30_000, unit: info.graph.unit, fetch };
  }, [info]);
  return (
    source && (
      <Plot
        source={source}
        spans={[0, 86_400, 3600]}
        spanLabel={say('Graph')}
        revision={state.values[info.parts[0]!.name]}
      />
    )
  );
}

/** What became of a device's last command. It stays in the page, so that a screen reader hears what is put into it. */
export function Notice({ device, named }: { device: Device; named?: boolean }): VNode {
  const { notice } = device;
  return (
    <div class={`notice ${notice?.outcome.tone ?? ''}`} role="status">
      {notice && (
        <>
          <p>
            {named && `${device.info.name}: `}
            <strong>{notice.outcome.headline}</strong> {say('at {time}', { time: clock(notice.time) })}.{' '}
            {notice.outcome.detail}
          </p>
          <button aria-label={say('Dismiss')} onClick={() => device.tell(undefined)}>
            ×
          </button>
        </>
      )}
    </div>
  );
}

function Doubt({ why }: { why: string }): VNode {
  // What the device rests on stands before the "but", and is left to the details.
  const doubt = doubtsIn(why) ?? why;
  return (
    <p class="notice doubt unsure">
      <strong>{say('Not sure.')}</strong>
      <span lang="en">{doubt && ` ${sentence(doubt)}`}</span>
    </p>
  );
}

/** For the installer, and so in English. */
function Details({ info }: { info: DeviceInfo }): VNode {
  return (
    <div class="about" lang="en">
      <p class="note">{`${info.kind} ${info.id}`}</p>
      <p class="note">{capitalised(info.why) || null}</p>
      {!info.sure && (
        <p class="note">It takes commands once its entry in a building file says “sure: true”.</p>
      )}
      {lacksStatus(info) && <p class="note">It has no status address, so it shows the last command.</p>}
      <ul>
        {info.addresses.map(({ address, option, role }) => (
          <li>
            <button onClick={() => void selection.find(address)}>{address}</button>
            {option === 'ga' ? capitalised(ROLES[role]) : `${inWords(option)}, ${ROLES[role]}`}
          </li>
        ))}
      </ul>
    </div>
  );
}

interface CardProps {
  device: Device;
  graph: boolean;
  /** The name of its room, for a card that stands outside it. */
  place?: string | undefined;
}

/** One device: its state, its controls, and what became of the last command. */
export function Card({ device, graph, place }: CardProps): VNode {
  const [open, setOpen] = useState(false);
  const { info, state, pending, notice } = device;
  const { readOnly } = house;
  const owner = isOwner();
  // A house has hundreds of cards, and few of them change between two updates.
  return useMemo(() => {
    const commands = info.sure && !readOnly ? info.commands : [];
    const offered = commands.map(({ name }) => name);
    const told = [...offered, ...KINDS[info.kind].summary, ...(KINDS[info.kind].unshown ?? [])];
    const inMain = ['on', 'colour', info.kind === 'Lock' && 'locked'];
    const { text, known } = summaryOf(info, state);
    const { on, value, valve, moving, running, active, status } = state.values;
    const ajar = status != null && status !== 'closed';
    const isActive = on ?? (ajar || value === true || Number(valve) > 0 || (moving ?? running ?? active));
    const alarmed = device.alarms.length > 0;
    return (
      <article
        class={joined(['device card', isActive && 'active', alarmed && 'alarmed'], ' ')}
        aria-label={info.name}
        aria-busy={pending > 0}
      >
        <div class="top">
          <span class={joined(['picture', glowOf(info)], ' ')}>
            <Icon name={alarmed ? 'alarm' : iconOf(info)} />
          </span>
          <div class="names">
            <h3>
              {owner || (info.graph && !graph) ? (
                <button class="title" aria-expanded={open} onClick={() => setOpen(!open)}>
                  {info.name}
                </button>
              ) : (
                <span class="title">{info.name}</span>
              )}
            </h3>
            <span class={known ? 'summary' : 'summary unknown'}>
              {pending > 0 && !moving ? say('Sending…') : joined([place, text])}
            </span>
          </div>
          <MainControl device={device} offered={offered} />
        </div>
        {commands
          .filter(
            ({ name }) =>
              !inMain.includes(name) && !REPLACED_BY[name]?.some((each) => offered.includes(each)),
          )
          .map((command) => (
            <Control key={command.name} device={device} command={command} />
          ))}
        {info.parts
          .filter(({ name }) => !told.includes(name))
          .map((part) => (
            <Fact key={part.name} device={device} part={part} />
          ))}
        {(graph || open) && <Graph device={device} />}
        <Notice device={device} />
        {state.problem && (
          <p class="error" lang="en">
            {sentence(state.problem)}
          </p>
        )}
        {!info.sure && <Doubt why={info.why} />}
        {open && owner && <Details info={info} />}
      </article>
    );
  }, [info, state, pending, notice, readOnly, owner, graph, place, open]);
}

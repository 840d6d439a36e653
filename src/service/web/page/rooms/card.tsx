import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import type { PartDescription } from '../../../../devices/description.js';
import type { DeviceInfo, Series } from '../../protocol.js';
import { get } from '../client.js';
import { capitalised, clock, inWords, joined } from '../format.js';
import { selection } from '../installer/selection.js';
import { Plot, type PlotSource } from '../plot.js';
import { language, say } from '../words.js';
import { hexOf } from './colour.js';
import { Control, Line, MainControl } from './controls.js';
import { type Device, isAlarm } from './device.js';
import { house } from './house.js';
import { Icon } from './icons.js';
import { iconOf, KINDS } from './kinds.js';
import { lacksStatus, partInWords, summaryOf, titleOf } from './wording.js';

/** A relative command is offered only where there is none that sets the value. */
const REPLACED_BY: Record<string, string> = { dim: 'brightness', step: 'tilt', shift: 'setpoint' };
const ROLES = { command: 'command', status: 'status', listen: 'central' };

/** A part that has no control. An alarm is shown only while it is raised. */
function Fact({ device: { state }, part }: { device: Device; part: PartDescription }): VNode | null {
  const value = state.values[part.name];
  if (isAlarm(part)) return value === true ? <p class="alarm-line">{titleOf(part.name)}</p> : null;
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

/** The graph of what a device measures: its first part, if that is a number that only reports. */
function Graph({ device: { info, state } }: { device: Device }): VNode | undefined {
  const part = info.parts[0];
  const source = useMemo((): PlotSource | undefined => {
    const status = part?.addresses.find(({ role }) => role === 'status');
    if (!status || part?.type !== 'number' || part.settable || KINDS[info.kind].slow) return undefined;
    const fetch = (): Promise<Series> => get('series', { address: status.address });
    // The series holds the values as they were on the bus, which a weather station may give in Fahrenheit.
    return {
      shape: 'level',
      language,
      interval: 30_000,
      unit: status.dpt === '9.027' ? '°F' : part.unit,
      fetch,
    };
  }, [info]);
  return source && <Plot source={source} spans={[0]} revision={state.values[part!.name]} />;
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
  const doubt = why.replace(/^.*?[;,] but /, '');
  return (
    <p class="notice doubt unsure">
      <strong>{say('Not sure.')}</strong>
      <span lang="en">{doubt && ` ${capitalised(doubt).replace(/\.?$/, '.')}`}</span>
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

/** One device: its state, its controls, and what became of the last command. */
export function Card({ device, graph }: { device: Device; graph: boolean }): VNode {
  const [open, setOpen] = useState(false);
  const { info, state, pending, notice } = device;
  const { readOnly } = house;
  // A house has hundreds of cards, and few of them change between two updates.
  return useMemo(() => {
    const commands = info.sure && !readOnly ? info.commands : [];
    const offered = commands.map(({ name }) => name);
    const told = [...offered, ...KINDS[info.kind].summary];
    const { text, known } = summaryOf(info, state);
    const { on, value, valve, moving, running, active } = state.values;
    const isActive = on ?? (value === true || Number(valve) > 0 || (moving ?? running ?? active));
    const alarmed = device.alarms.length > 0;
    return (
      <article
        class={joined(['device card', isActive && 'active', alarmed && 'alarmed'], ' ')}
        aria-label={info.name}
        aria-busy={pending > 0}
      >
        <div class="top">
          <span class={joined(['picture', KINDS[info.kind].glow], ' ')}>
            <Icon name={alarmed ? 'alarm' : iconOf(info)} />
          </span>
          <div class="names">
            <h3>
              <button class="title" aria-expanded={open} onClick={() => setOpen(!open)}>
                {info.name}
              </button>
            </h3>
            <span class={known ? 'summary' : 'summary unknown'}>
              {pending > 0 && !moving ? say('Sending…') : text}
            </span>
          </div>
          <MainControl device={device} offered={offered} />
        </div>
        {commands
          .filter(({ name }) => name !== 'on' && !offered.includes(REPLACED_BY[name] ?? ''))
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
            {capitalised(state.problem)}.
          </p>
        )}
        {!info.sure && <Doubt why={info.why} />}
        {open && <Details info={info} />}
      </article>
    );
  }, [device, state, pending, notice, readOnly, graph, open]);
}

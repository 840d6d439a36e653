import type { VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { SweepProgress } from '../../protocol.js';
import { joined } from '../format.js';
import { go, linkToRoom, narrow, roomInUrl } from '../route.js';
import { matcher } from '../search.js';
import { SweepBar, useSweep } from '../sweep.js';
import { language, say } from '../words.js';
import { Actions } from './actions.js';
import { Card, Notice } from './card.js';
import type { Device } from './device.js';
import { house } from './house.js';
import { Icon } from './icons.js';
import { devicesInWords, Overview } from './overview.js';

/** Pixels that a card needs, with the gap beside it. */
const CARD_WIDTH = 330;
/** From so many cards on, the browser lays out only those in sight. */
const MANY = 200;
/** With more cards to a column, a room is laid out in rows. */
const LONG = 6;
/** The choice of all rooms. No room has this path. */
const ALL = '/';

/** A series that went well needs no word. */
function sweepInWords({ state, total: all, answered, unanswered }: SweepProgress): string {
  if (state === 'running') return say('Reading {n} of {all}', { n: answered + unanswered, all });
  return answered < all ? say('No answer for {n} of {all} values', { n: all - answered, all }) : '';
}

function searchFor(query: string): (device: Device) => boolean {
  const found = matcher(query);
  return ({ info: { name, room, kind, sure, addresses } }) => {
    if (query === '') return true;
    const words = joined([name, room, kind, !sure && `not sure ${say('Not sure.')}`], '\n').toLowerCase();
    return addresses.some(({ address }) => found({ address, words }));
  };
}

/** The devices of the building, room by room. */
export function Rooms(): VNode {
  const [query, setQuery] = useState('');
  const [columns, setColumns] = useState(1);
  const [ask, refusal] = useSweep(language);
  const list = useRef<HTMLDivElement>(null);
  const overviewTop = useRef(0);
  const path = roomInUrl();
  const room = house.rooms.find((each) => each.path === path);
  const several = house.rooms.length > 1;
  const overview = narrow.matches && several && !room && query === '';
  const inRoom = narrow.matches && several && room;

  useLayoutEffect(() => {
    const node = list.current!;
    const sizes = new ResizeObserver(() =>
      setColumns(Math.max(1, Math.floor(node.clientWidth / CARD_WIDTH))),
    );
    sizes.observe(node);
    return () => sizes.disconnect();
  }, []);
  useLayoutEffect(() => void (list.current!.scrollTop = overview ? overviewTop.current : 0), [path, query]);

  const passes = searchFor(inRoom ? '' : query);
  const shown = (overview || !house.loaded ? [] : room ? [room] : house.rooms)
    .map((each) => ({ ...each, devices: each.devices.filter(passes) }))
    .filter(({ devices }) => devices.length > 0);
  const all = [...house.devices.values()];
  const favourites = several && !room && query === '' ? all.filter(({ info }) => info.favourite) : [];
  const cards = new Set([...favourites, ...shown.flatMap(({ devices }) => devices)]);
  const doubtful = all.filter(({ info }) => !info.sure).length;
  const total = devicesInWords(all.length);

  return (
    <section id="rooms" aria-label={say('Rooms')}>
      <div class="toolbar">
        {inRoom ? (
          <a class="back" href="#rooms">
            <Icon name="left" />
            {say('All rooms')}
          </a>
        ) : (
          <input
            type="search"
            aria-label={say('Search devices')}
            aria-keyshortcuts="/"
            placeholder={say('Search')}
            value={query}
            onInput={(event) => setQuery(event.currentTarget.value)}
          />
        )}
        {several && !narrow.matches && (
          <select
            id="room"
            aria-label={say('Room')}
            value={room?.path ?? ALL}
            onChange={({ currentTarget: { value } }) => void go(value === ALL ? '#rooms' : linkToRoom(value))}
          >
            <option value={ALL}>{say('All rooms')}</option>
            {house.rooms.map((each) => (
              <option value={each.path}>{joined([each.floor, each.name], ' › ')}</option>
            ))}
          </select>
        )}
        <button
          class="refresh"
          title={say('Refresh')}
          aria-label={say('Refresh')}
          hidden={house.readOnly}
          onClick={() => ask('rooms/read')}
        >
          <Icon name="refresh" />
        </button>
      </div>
      <div class="elsewhere">
        {all
          .filter((device) => device.notice && !cards.has(device))
          .map((device) => (
            <Notice key={device} device={device} named />
          ))}
      </div>
      <div
        ref={list}
        id="room-list"
        class={joined([house.stale && 'stale', cards.size >= MANY && 'many', room && 'single'], ' ')}
        style={{ '--columns': columns }}
        onScroll={(event) => overview && (overviewTop.current = event.currentTarget.scrollTop)}
      >
        {favourites.length > 0 && (
          <div id="favourites" class="room" style={{ '--cards': columns }}>
            <h2>{say('Favourites')}</h2>
            <div class="devices">
              {favourites.map((device) => (
                <Card
                  key={device}
                  device={device}
                  graph={false}
                  place={house.rooms.find(({ path: each }) => each === device.info.room)?.name}
                />
              ))}
            </div>
          </div>
        )}
        {overview && <Overview />}
        {shown.map(({ path: key, name, floor, devices }) => (
          <div
            key={key}
            class={devices.length > LONG * columns ? 'room long' : 'room'}
            style={{ '--cards': devices.length }}
          >
            <h2>
              {room || !several ? name : <a href={linkToRoom(key)}>{name}</a>} <small>{floor}</small>
            </h2>
            {(inRoom || ((room || !several) && query === '')) && <Actions room={key} />}
            <div class="devices">
              {devices.map((device) => (
                <Card key={device} device={device} graph={!!room} />
              ))}
            </div>
          </div>
        ))}
      </div>
      <p id="room-empty" class="empty">
        {house.loaded &&
          !overview &&
          cards.size === 0 &&
          say(all.length === 0 ? 'The building has no devices.' : 'No device matches.')}
      </p>
      <footer>
        {!narrow.matches && (
          <span id="room-count">
            {joined([
              cards.size < all.length ? say('{n} of {all}', { n: cards.size, all: total }) : total,
              doubtful > 0 && say('{n} not sure', { n: doubtful }),
            ])}
          </span>
        )}
        <SweepBar id="rooms-sweep" progress={house.sweep} refusal={refusal} inWords={sweepInWords} />
      </footer>
    </section>
  );
}

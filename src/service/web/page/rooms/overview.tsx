import type { VNode } from 'preact';
import { joined } from '../format.js';
import { linkToRoom } from '../route.js';
import { say } from '../words.js';
import { house, type Room } from './house.js';
import { Icon } from './icons.js';
import { partInWords, titleOf } from './wording.js';

export const devicesInWords = (n: number): string => say(n === 1 ? '1 device' : '{n} devices', { n });

/** That of a thermostat, or else of a weather station or a sensor. A `Value` is a setting. */
function temperatureOf({ devices }: Room): string | undefined {
  for (const { info, state } of devices) {
    const part = info.parts.find(({ unit, name }) => unit === '°C' && name !== 'setpoint');
    if (info.sure && info.kind !== 'Value' && part && state.values[part.name] != null)
      return partInWords(part, state);
  }
  return undefined;
}

function RoomLink({ room }: { room: Room }): VNode {
  const switched = room.devices.filter(({ info }) => info.commands.some(({ name }) => name === 'on'));
  const on = switched.filter(({ state }) => state.values.on === true).map(({ info }) => info.name);
  const allOff = switched.length > 0 && switched.every(({ state }) => state.values.on === false);
  const alarms = room.devices.flatMap(({ alarms: raised, info }) =>
    raised.map(({ name }) =>
      info.parts.length === 1 && info.kind !== 'Weather' ? info.name : titleOf(name),
    ),
  );
  const lit = switched.some(({ info, state }) => info.purpose === 'light' && state.values.on === true);
  const alarmed = alarms.length > 0;
  const quiet = allOff ? say('All off') : devicesInWords(room.devices.length);
  return (
    <a
      class={joined(['room-link top', on.length > 0 && 'active', alarmed && 'alarmed'], ' ')}
      href={linkToRoom(room.path)}
    >
      <span class={lit ? 'picture light' : 'picture'}>
        <Icon name={alarmed ? 'alarm' : lit ? 'lamp' : on.length > 0 ? 'power' : 'room'} />
      </span>
      <span class="names">
        <strong>{room.name}</strong>
        {alarmed && <span class="alarm-line">{joined(alarms)}</span>}
        <span class="summary">{on.length > 0 ? say('On: {names}', { names: on.join(', ') }) : quiet}</span>
      </span>
      <span class="temperature">{temperatureOf(room)}</span>
      <Icon name="right" />
    </a>
  );
}

/** What a phone opens on: the rooms of each floor, and what is on in them. */
export function Overview(): VNode[] {
  return [...new Set(house.rooms.map(({ floor }) => floor))].map((floor) => (
    <div key={floor} class="floor">
      {floor && <h2>{floor}</h2>}
      <div class="card">
        {house.rooms
          .filter((room) => room.floor === floor)
          .map((room) => (
            <RoomLink key={room.path} room={room} />
          ))}
      </div>
    </div>
  ));
}

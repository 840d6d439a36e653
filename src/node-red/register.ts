import { AddressNode } from './address-node';
import { DeviceNode } from './device-node';
import { FlowNode, type Role } from './flow-node';
import { Hub } from './hub';
import type { Properties, Red, RedNode } from './red';
import { addRoutes } from './routes';
import { StatusNode } from './status-node';

const ROLES: Readonly<Record<string, Role>> = {
  'knxwire-device': DeviceNode,
  'knxwire-address': AddressNode,
  'knxwire-status': StatusNode,
};

type ConfigNode = RedNode & { hub?: Hub };

/** Gives Node-RED the four types of node, and the routes of their editor. */
export function register(red: Red): void {
  const hubs = new Set<Hub>();
  // Only now is it known whether a node that left has a successor.
  red.events.on('flows:started', () => hubs.forEach((hub) => hub.closeIfUnused()));

  function construct(this: ConfigNode, properties: Properties): void {
    red.nodes.createNode(this, properties);
    const hub = new Hub(this, { ...properties, ...this.credentials }, red.settings.userDir);
    hubs.add((this.hub = hub));
    this.on('close', (done) => {
      hubs.delete(hub);
      void hub.close().then(done, done);
    });
  }
  red.nodes.registerType('knxwire-config', construct, {
    credentials: { password: { type: 'password' }, keyringPassword: { type: 'password' } },
  });

  for (const [type, role] of Object.entries(ROLES)) {
    red.nodes.registerType(type, function (properties) {
      red.nodes.createNode(this, properties);
      const config: ConfigNode | null = red.nodes.getNode(properties.connection);
      new FlowNode(this, properties, role).join(config?.hub);
    });
  }
  addRoutes(red);
}

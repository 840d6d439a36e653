import { createHash } from 'node:crypto';
import type { ClusterBehavior, Endpoint, EndpointType } from '@matter/node';
import { KnxError, messageOf } from '../../../common/errors';
import { errorOf, type EndpointPlan, type EndpointState, type Request } from '../messages';
import { general, load, matter, model, protocol, types } from './packages';
import type { Storage } from './storage';

/** Hands a request to the service, and gives the status to answer with. */
export type Forward = (request: Request) => Promise<number>;

/** These keep the handlers of matter.js, since they have nothing to do with the bus. */
const STOCK = new Set(['BridgedDeviceBasicInformation', 'Groups']);
/** The optional commands that are offered. Apps open a cover by its percentage, also one that has no position. */
const OPTIONAL = new Set(['goToLiftPercentage']);
const LAST_NUMBER = 0xfffe;

const lowerFirst = (name: string): string => name[0]!.toLowerCase() + name.slice(1);
const hash = (text: string): string => createHash('sha256').update(text).digest('hex').slice(0, 32);

const byBehavior = (state: EndpointState): never =>
  Object.fromEntries(Object.entries(state).map(([name, values]) => [lowerFirst(name), values])) as never;

function cached<Value>(cache: Map<string, Value>, key: unknown, make: () => Value): Value {
  const text = JSON.stringify(key);
  if (!cache.has(text)) cache.set(text, make());
  return cache.get(text)!;
}

/** The bridged endpoints. They have no logic: each command and write goes to the service, and each state comes from it. */
export class Endpoints {
  readonly #aggregator: Endpoint;
  readonly #storage: Storage;
  readonly #forward: Forward;
  readonly #warn: (line: string) => void;
  readonly #byId = new Map<string, Endpoint>();
  readonly #ids = new Map<number, string>();
  readonly #types = new Map<string, EndpointType>();
  readonly #behaviors = new Map<string, ClusterBehavior.Type>();

  constructor(aggregator: Endpoint, storage: Storage, forward: Forward, warn: (line: string) => void) {
    this.#aggregator = aggregator;
    this.#storage = storage;
    this.#forward = forward;
    this.#warn = warn;
    this.#forwardWrites();
  }

  /** Makes these the endpoints. One that is there already stays. `bridgeId` makes their unique ids ours alone. */
  async replace(plans: readonly EndpointPlan[], bridgeId: string): Promise<void> {
    const { numbers } = this.#storage;
    let last = Object.values(numbers).reduce((most, number) => Math.max(most, number), 1);
    const fresh = plans.filter(({ id }) => !(id in numbers));
    if (last + fresh.length > LAST_NUMBER)
      throw new KnxError('OVERFLOW', 'the bridge has used up its endpoint numbers; reset it');
    for (const { id } of fresh) numbers[id] = ++last;
    // No controller may see a number that a kill could take away.
    await this.#storage.save();

    const wanted = new Set(plans.map(({ id }) => id));
    for (const [id, endpoint] of this.#byId) {
      if (wanted.has(id)) continue;
      this.#byId.delete(id);
      await endpoint.delete();
    }
    for (const plan of plans) {
      const { id, state } = plan;
      if (this.#byId.has(id)) {
        await this.report(id, state);
        continue;
      }
      const number = numbers[id]!;
      const information = { ...state.BridgedDeviceBasicInformation, uniqueId: hash(bridgeId + id) };
      const initial: object = byBehavior({ ...state, BridgedDeviceBasicInformation: information });
      const endpoint = new matter.Endpoint(this.#typeOf(plan), { id: `device${number}`, number, ...initial });
      this.#ids.set(number, id);
      try {
        await this.#aggregator.add(endpoint);
        this.#byId.set(id, endpoint);
      } catch (error) {
        // One device with limits that Matter cannot hold must not keep all others offline.
        this.#warn(`${id} is left out: ${errorOf(error).message}`);
      }
    }
  }

  async report(id: string, state: EndpointState): Promise<void> {
    try {
      await this.#byId.get(id)?.set(byBehavior(state));
    } catch (error) {
      this.#warn(`cannot show the state of ${id}: ${messageOf(error)}`);
    }
  }

  async press(id: string): Promise<void> {
    const { SwitchBehavior } = load(
      '@matter/node/behaviors/switch',
    ) as typeof import('@matter/node/behaviors/switch');
    await this.#byId.get(id)?.act((agent) => {
      const { events } = agent.get(SwitchBehavior.with('MomentarySwitch', 'MomentarySwitchRelease'));
      events.initialPress.emit({ newPosition: 1 }, agent.context);
      events.shortRelease.emit({ previousPosition: 1 }, agent.context);
    });
  }

  #typeOf({ type, features }: EndpointPlan): EndpointType {
    return cached(this.#types, [type, features], () => {
      const { id, revision } = model.Matter.deviceTypes(type)!;
      const behaviors = Object.entries(features).map(([cluster, chosen]) =>
        cached(this.#behaviors, [cluster, chosen], () => this.#behaviorOf(cluster, chosen)),
      );
      return matter.MutableEndpoint({
        name: type,
        deviceType: id,
        deviceRevision: revision,
        behaviors: matter.SupportedBehaviors(...behaviors),
      });
    });
  }

  /** Builds on the bare cluster, because the stock handlers succeed by changing an attribute. */
  #behaviorOf(cluster: string, features: readonly string[]): ClusterBehavior.Type {
    const exported = load(`@matter/node/behaviors/${general.decamelize(cluster)}`) as Record<
      string,
      ClusterBehavior.Type & { with(...features: string[]): ClusterBehavior.Type }
    >;
    if (STOCK.has(cluster)) return exported[`${cluster}Server`]!;
    const bare = exported[`${cluster}Behavior`]!.with(...features);
    const Forwarding = class extends (bare as unknown as new () => object) {
      // A command that waits for the bus must hold up neither a stop nor a report.
      static readonly lockOnInvoke = false;
    };
    const ask = async (number: number, name: string, value: unknown): Promise<void> => {
      const endpoint = this.#ids.get(number)!;
      const status = await this.#forward({ endpoint, cluster, name, write: false, value });
      if (status) throw new types.StatusResponseError(`${name} failed`, status);
    };
    for (const { isResponse, effectiveConformance, propertyName } of bare.schema.conformant.commands) {
      const applies = effectiveConformance.applicabilityFor(bare.schema);
      const offered = applies === model.Conformance.Applicability.Mandatory || OPTIONAL.has(propertyName);
      if (isResponse || !offered) continue;
      Object.defineProperty(Forwarding.prototype, propertyName, {
        value(this: { endpoint: Endpoint }, value: unknown) {
          return ask(this.endpoint.number, propertyName, value);
        },
      });
    }
    return Forwarding as unknown as ClusterBehavior.Type;
  }

  /**
   * The hooks of matter.js miss a write of the value that an attribute has already, and lock the cluster while they
   * wait. So writes are taken where they arrive, after the check of access.
   */
  #forwardWrites(): void {
    type Write = (
      attribute: { name: string; tlv: { decodeTlv(stream: unknown): unknown } },
      path: { endpointId: number; clusterId: number },
      stream: unknown,
    ) => Promise<unknown>;
    const writer = protocol.AttributeWriteResponse.prototype as unknown as { writeValue: Write };
    const stock = writer.writeValue;
    const [ids, forward] = [this.#ids, this.#forward];
    writer.writeValue = async function (attribute, path, stream) {
      const endpoint = ids.get(path.endpointId);
      if (endpoint === undefined) return stock.call(this, attribute, path, stream);
      const cluster = model.Matter.clusters(path.clusterId)!.name;
      const value = attribute.tlv.decodeTlv(stream);
      const status = await forward({
        endpoint,
        cluster,
        name: lowerFirst(attribute.name),
        write: true,
        value,
      });
      return { kind: 'attr-status', path, status };
    };
  }
}

import type { Traced } from '../context/trace.js';
import { type Frame, Isolation, type Route, type ScopeState } from '../contract.js';
import { runtime } from '../runtime.js';
import { audienceOf } from '../sink/audience.js';

const NO_ROUTES: readonly Route[] = [];

/** What is fixed when a scope opens. */
export type Identity = Pick<ScopeState, 'ref' | 'attributes' | 'independent' | 'startTime'>;

/** The state of a scope as it opens. The contract says what each field means, and which file writes it. */
export class ScopeFields {
  readonly id: string;
  readonly name: string;
  readonly parentId: string | undefined;
  readonly ref: ScopeState['ref'];
  readonly attributes: ScopeState['attributes'];
  readonly independent: boolean;
  readonly startTime: number;
  readonly startMark: number = runtime.now();
  readonly depth: number;
  readonly frame: Frame;

  readonly up: ScopeState['up'];
  readonly wall: number = Isolation.none;
  readonly arrival: ScopeState['arrival'];

  readonly ownLevel: ScopeState['ownLevel'];
  readonly levelYields: boolean = true;
  readonly otherNames: ScopeState['otherNames'];
  readonly listed: readonly Route[] = NO_ROUTES;
  readonly routes: readonly Route[];
  readonly inherits: boolean = true;
  readonly heardByRoot: boolean;
  readonly audience: ScopeState['audience'];

  readonly span: ScopeState['span'];
  readonly spanContext: ScopeState['spanContext'];
  readonly telemetry: ScopeState['telemetry'];

  readonly done: number = 0;
  readonly total: number | undefined;
  readonly childrenDone: number = 0;
  readonly weight: number = 0;
  readonly share: number = 0;

  readonly activity: string | undefined;
  readonly totals: ScopeState['totals'];

  readonly cancellation: ScopeState['cancellation'];
  readonly controller: ScopeState['controller'];
  readonly dependents: ScopeState['dependents'];
  readonly unfollow: ScopeState['unfollow'];

  readonly outcome: ScopeState['outcome'];
  readonly duration: number | undefined;
  readonly cleanUps: ScopeState['cleanUps'];
  readonly reported: ScopeState['reported'];

  readonly request: ScopeState['request'];
  readonly summaries: ScopeState['summaries'];
  readonly items: ScopeState['items'];
  readonly itemChanges: number = 0;
  readonly cache: ScopeState['cache'];
  readonly held: ScopeState['held'];

  constructor({ ref, attributes, independent, startTime }: Identity, traced: Traced, outer: Frame) {
    const parent = outer.scope;
    this.id = ref.id;
    this.name = ref.name;
    this.parentId = ref.parentId;
    this.ref = ref;
    this.attributes = attributes;
    this.independent = independent;
    this.startTime = startTime;
    this.depth = (parent?.depth ?? 0) + 1;
    this.frame = { scope: this as ScopeFields as ScopeState, switches: outer.switches, writers: outer.writers };
    this.up = parent;
    this.arrival = parent?.arrival;
    this.routes = parent?.routes ?? NO_ROUTES;
    this.heardByRoot = parent?.heardByRoot ?? true;
    this.audience = audienceOf(parent);
    this.span = traced.span;
    this.spanContext = traced.ids;
    this.telemetry = traced.context;
  }
}

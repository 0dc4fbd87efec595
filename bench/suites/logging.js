import { SHAPES } from '../support/shapes.js';

/** A destination of a few lines, which joins lines in a string and writes them past this size. */
const JOINED = [{ join: 16_384 }, { join: 65_536 }];

/** sonic-boom measures its open buffer at each write, so the largest is not the fastest. */
export const PINO_BUFFERS = [
  ...JOINED,
  ...[1024, 2048, 4096, 8192, 16_000].map((minLength) => ({ sync: true, minLength })),
  { sync: true, minLength: 65_536, maxWrite: 131_072 },
  ...[0, 4096].map((minLength) => ({ sync: false, minLength })),
  { sync: false, minLength: 2048, maxWrite: 4096 },
  { sync: false, minLength: 4096, maxWrite: 8192 },
];

const LOGTAPE_SINKS = [
  { sink: 'getStreamFileSink', highWaterMark: 65_536, formatter: 'built-in' },
  { sink: 'getStreamFileSink', highWaterMark: 65_536, formatter: 'bare' },
  { sink: 'getFileSink', bufferSize: 65_536, nonBlocking: true, formatter: 'bare' },
];

const tunePino = { file: 'file', options: { logger: 'tunedPino' }, settings: PINO_BUFFERS };
const faster = (peer, atLeast) => ({
  text: `Times as fast as ${peer}`,
  figure: (of) => of(peer) / of('scopebus'),
  atLeast,
});
const costlier = (peer, atMost) => ({
  text: `Times the cost of ${peer}`,
  figure: (of) => of('scopebus') / of(peer),
  atMost,
});

export const file = {
  name: 'file',
  title: 'Messages to a file',
  metrics: { ns: 'ns a message' },
  tuning: {
    pino: tunePino,
    mixin: { file: 'file', options: { logger: 'mixinPino' }, settings: [{ sync: false }, { sync: true }] },
    LogTape: { file: 'file', options: { logger: 'logTape' }, settings: LOGTAPE_SINKS },
  },
  contenders: ({ pino, mixin, LogTape }) => ({
    scopebus: ['file', { logger: 'scopebus' }],
    'tuned pino': ['file', { logger: 'tunedPino', setting: pino }],
    'default pino with a mixin': ['file', { logger: 'mixinPino', setting: mixin }],
    LogTape: ['file', { logger: 'logTape', setting: LogTape }],
    'LogLayer on tuned pino': ['file', { logger: 'logLayer', setting: pino }],
    'the floor with fixed ids': ['file', { logger: 'floor', ids: true }],
    'the floor with no ids': ['file', { logger: 'floor' }],
  }),
  goals: [
    faster('tuned pino', 2),
    faster('default pino with a mixin', 5),
    faster('LogTape', 5),
    faster('LogLayer on tuned pino', 5),
    costlier('the floor with fixed ids', 1.5),
    costlier('the floor with no ids', 1.5),
  ],
};

/** The settings that lead on one shape or another. */
export const LEADING_BUFFERS = [...JOINED, { sync: true, minLength: 4096 }];

const TITLES = Object.values(SHAPES).map(({ title }) => title);
const lead = (title, ours) => (of) => of(`${title}: tuned pino`) / of(`${title}: ${ours}`);
const meanLead = (of) =>
  TITLES.reduce((product, title) => product * lead(title, 'scopebus')(of), 1) ** (1 / TITLES.length);

const shapesSuite = (untraced) => ({
  metrics: { ns: 'ns a message' },
  rounds: 5,
  tuning: Object.fromEntries(
    Object.keys(SHAPES).map((shape) => [
      shape,
      { file: 'shapes', options: { logger: 'tunedPino', shape, untraced }, settings: LEADING_BUFFERS },
    ]),
  ),
  contenders: (best) =>
    Object.fromEntries(
      Object.entries(SHAPES).flatMap(([shape, { title }]) => [
        [`${title}: scopebus`, ['shapes', { shape, untraced, logger: 'scopebus' }]],
        [`${title}: tuned pino`, ['shapes', { shape, untraced, logger: 'tunedPino', setting: best[shape] }]],
        [`${title}: through that pino`, ['shapes', { shape, untraced, logger: 'scopebus', setting: best[shape] }]],
      ]),
    ),
  goals: [
    ...TITLES.map((title) => ({ text: title, figure: lead(title, 'scopebus'), atLeast: 1.2 })),
    { text: 'Geometric mean', figure: meanLead, atLeast: 2 },
    ...TITLES.map((title) => ({
      text: `Through pino: ${title}`,
      figure: lead(title, 'through that pino'),
      atLeast: 0.9,
    })),
  ],
});

export const shapes = {
  name: 'shapes',
  title: 'Messages of five shapes to a file',
  ...shapesSuite(true),
  chart: {
    file: 'shapes.svg',
    title: 'Speed, as a multiple of tuned pino’s',
    series: ['Our logger', 'Through your own pino'],
    rows: (of) => TITLES.map((title) => [title, lead(title, 'scopebus')(of), lead(title, 'through that pino')(of)]),
  },
};

export const traced = { name: 'traced', title: 'The same shapes with trace ids', ...shapesSuite(false) };

export const variants = {
  name: 'variants',
  title: 'Messages to a file, in other set-ups',
  rounds: 5,
  metrics: { ns: 'ns a message' },
  tuning: { pino: tunePino },
  contenders: ({ pino }) => ({
    'tuned pino': ['file', { logger: 'tunedPino', setting: pino }],
    'scopebus, the sink listed on each scope': ['file', { logger: 'scopebus', perScope: true }],
    'an `await` after each message: tuned pino': ['file', { logger: 'tunedPino', setting: pino, interleaved: true }],
    'an `await` after each message: scopebus': ['file', { logger: 'scopebus', interleaved: true }],
    'an SDK span for each scope: tuned pino': ['file', { logger: 'tunedPino', setting: pino, sdk: true }],
    'an SDK span for each scope: scopebus': ['file', { logger: 'scopebus', sdk: true }],
  }),
};

export const level = {
  name: 'level',
  title: 'A message below the level',
  metrics: { ns: 'ns a call' },
  contenders: () => ({ scopebus: ['level', { logger: 'scopebus' }], pino: ['level', { logger: 'pino' }] }),
  goals: [costlier('pino', 1.5)],
};

const OURS = ['scopebus', 'scopebus/logger'];

export const load = {
  name: 'load',
  title: 'Loading the core and the logger',
  metrics: { ms: 'ms' },
  rounds: 15,
  contenders: () => ({
    'import scopebus': ['load', { way: 'import', names: OURS }],
    'import pino': ['load', { way: 'import', names: ['pino'] }],
    'require scopebus': ['load', { way: 'require', names: OURS }],
    'require pino': ['load', { way: 'require', names: ['pino'] }],
  }),
  goals: ['import', 'require'].map((way) => ({
    text: `Times pino's, by ${way}`,
    figure: (of) => of(`${way} scopebus`) / of(`${way} pino`),
    atMost: 1,
  })),
};

export const capture = {
  name: 'capture',
  title: 'A call to a captured logger',
  metrics: { ns: 'ns a call' },
  rounds: 5,
  contenders: () =>
    Object.fromEntries(
      ['console', 'pino', 'winston'].flatMap((logger) => [
        [`${logger}, not captured`, ['capture', { logger }]],
        [`${logger}, outside a scope`, ['capture', { logger, where: 'outside' }]],
        [`${logger}, inside a scope`, ['capture', { logger, where: 'inside' }]],
      ]),
    ),
};

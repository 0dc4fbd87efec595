// Sends requests through every stage of an app, and prints the responses and what the sink heard.
import {
  ArgumentsHost,
  Body,
  Catch,
  Controller,
  ForbiddenException,
  Get,
  Logger,
  MiddlewareConsumer,
  Module,
  Post,
  Req,
  UseFilters,
  UseGuards,
  UseInterceptors,
} from '@nestjs/common';
import { HttpAdapterHost, NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { configure, Message } from 'scopebus';
import { currentRequest, ScopeModule } from 'scopebus/nest';

const [platform, mode] = process.argv.slice(2);
const logger = new Logger('Stages');

function pass<T>(stage: string, value: T): T {
  logger.log(stage);
  return value;
}

function fail(stage: string): never {
  throw new Error(`${stage} broke`);
}

@Catch()
class OwnFilter {
  constructor(private readonly host: HttpAdapterHost) {}

  catch(_error: unknown, host: ArgumentsHost) {
    this.host.httpAdapter.reply(host.getArgByIndex(1), pass('filter', { sorry: true }), 503);
  }
}

@Controller()
class Stages {
  @Post('all')
  @UseGuards({ canActivate: async () => pass('guard', true) })
  @UseInterceptors({ intercept: (_context, next) => pass('interceptor', next.handle()) })
  all(@Body({ transform: (body) => pass('pipe', body) }) body: object, @Req() request: object) {
    return pass(`handler ${currentRequest() === request}`, body);
  }

  @Get('handler')
  handler() {
    fail('handler');
  }

  @Get('guard')
  @UseGuards({ canActivate: () => fail('guard') })
  guard() {}

  @Get('middleware')
  middleware() {}

  @Get('filtered')
  @UseFilters(OwnFilter)
  filtered() {
    fail('filtered');
  }

  @Get('forbidden')
  forbidden() {
    throw new ForbiddenException();
  }

  @Get('large')
  large() {
    throw Object.assign(new Error('Too large'), { statusCode: 413 });
  }

  @Get('logs')
  logs() {
    logger.verbose('below the level');
    logger.debug(() => 'lazy');
    Logger.warn('static', 'Given');
    logger.error('with a stack', new RangeError('inner').stack);
    logger.fatal({ message: 'object', password: 'hunter2' });
    logger.log({ order: 7 }, 'Saved');
    logger.error({ err: new RangeError('field') }, 'Not saved');
  }
}

const options = { level: 'debug', serverTiming: mode === 'no-sink', logger: mode !== 'no-logger' } as const;

@Module({ imports: mode === 'without' ? [] : [ScopeModule.forRoot(options)], controllers: [Stages] })
class StagesModule {
  configure(consumer: MiddlewareConsumer) {
    consumer.apply((_request, _response, next) => pass('middleware', next)()).forRoutes('all');
    consumer.apply(() => fail('middleware')).forRoutes('middleware');
  }
}

async function main() {
  const messages: Message[] = [];
  const ends: string[] = [];
  const sink = {
    write: (message: Message) => messages.push(message),
    onScopeEnd: (scope) => ends.push(`${scope.name} ${scope.outcome}`),
  };
  if (mode !== 'no-sink') configure({ sinks: [sink], redact: ['password'] });
  const app = await NestFactory.create(
    StagesModule,
    platform === 'fastify' ? new FastifyAdapter() : new ExpressAdapter(),
  );
  app.setGlobalPrefix('api');
  app.use((request, _response, next) => (request.method === 'POST' ? pass('main', next) : next)());
  await app.listen(0, '127.0.0.1');
  const base = await app.getUrl();
  const responses: unknown[] = [];
  const send = async (path: string, init?: RequestInit) => {
    const response = await fetch(base + path, init);
    responses.push([response.status, [...response.headers].filter(([name]) => name !== 'date'), await response.text()]);
  };
  for (const body of ['{"a":1}', '{'])
    await send('/api/all', { method: 'POST', headers: { 'content-type': 'application/json' }, body });
  for (const path of ['handler', 'guard', 'middleware', 'filtered', 'forbidden', 'large', 'logs', 'missing'])
    await send(`/api/${path}`);
  await send('/outside');
  await app.close();
  console.log(`\nRESULT ${JSON.stringify({ responses, messages, ends })}`);
}
void main();

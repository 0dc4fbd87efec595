import { setTimeout } from 'node:timers/promises';
import { type BeforeApplicationShutdown, Controller, Injectable, Module, Post } from '@nestjs/common';
import { HttpAdapterHost, NestFactory } from '@nestjs/core';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { CurrentScope } from 'scopebus';
import { createLiveRuns, type LiveRuns } from 'scopebus/live';

@Injectable()
class Live implements BeforeApplicationShutdown {
  runs!: LiveRuns;

  constructor(private readonly host: HttpAdapterHost) {}

  // On Express, there is no server yet while providers are constructed.
  onModuleInit() {
    this.runs = createLiveRuns({ server: this.host.httpAdapter.getHttpServer() });
  }

  beforeApplicationShutdown() {
    return this.runs.close({ wait: 25_000 });
  }
}

@Controller()
class Imports {
  constructor(private readonly live: Live) {}

  @Post('imports')
  async start() {
    const { token } = await this.live.runs.start({ name: 'import', expose: ['result'] }, () => {
      CurrentScope.info('Started');
      return setTimeout(1000, { rows: 3 });
    });
    return { token };
  }
}

@Module({ controllers: [Imports], providers: [Live] })
class AppModule {}

async function bootstrap() {
  const app = await (process.argv[2] === 'fastify'
    ? NestFactory.create(AppModule, new FastifyAdapter())
    : NestFactory.create(AppModule));
  await app.enableShutdownHooks().listen(0, '127.0.0.1');
  console.log(app.getHttpServer().address());
}
void bootstrap();

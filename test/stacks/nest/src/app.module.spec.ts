import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { Test } from '@nestjs/testing';
import { Message } from 'scopebus';
import { ScopeModule } from 'scopebus/nest';
import { AppModule } from './app.module';

it.each([ExpressAdapter, FastifyAdapter])('scopes the requests of a testing module on %p', async (Adapter) => {
  const heard: Message[] = [];
  const withOptions = ScopeModule.forRoot({ sinks: [(message) => heard.push(message)] });
  const module = await Test.createTestingModule({ imports: [AppModule, withOptions] }).compile();
  const app = module.createNestApplication(new Adapter());
  await app.listen(0, '127.0.0.1');
  await (await fetch(await app.getUrl())).text();
  await app.close();
  expect(heard.map(({ text, scope }) => `${scope?.name}: ${text}`)).toEqual(['GET /: Greeting', 'GET /: Greeted']);
});

it('refuses bad options', async () => {
  expect(() => ScopeModule.forRoot({ levle: 'info' } as object)).toThrow('unknown option "levle"');
  const imports = [ScopeModule.forRoot({ level: 'info' }), ScopeModule.forRoot({ level: 'warn' })];
  await expect(Test.createTestingModule({ imports }).compile()).rejects.toThrow('call it once');
});

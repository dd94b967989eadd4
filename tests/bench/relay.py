"""Makes a server on loopback slow: its requests pass one at a time, and each is held first.

usage: relay.py PORT SERVER_PORT DELAY_SECONDS
"""

import asyncio
import sys
from contextlib import suppress

HOST = "127.0.0.1"


async def relay(port: int, server_port: int, delay_s: float) -> None:
    turn = asyncio.Lock()

    async def copy(source: asyncio.StreamReader, sink: asyncio.StreamWriter, held: bool) -> None:
        with suppress(ConnectionError):
            while chunk := await source.read(1 << 16):
                if held:
                    async with turn:
                        await asyncio.sleep(delay_s)
                sink.write(chunk)
                await sink.drain()
        sink.close()

    async def serve(requests: asyncio.StreamReader, to_client: asyncio.StreamWriter) -> None:
        replies, to_server = await asyncio.open_connection(HOST, server_port)
        await asyncio.gather(copy(requests, to_server, True), copy(replies, to_client, False))

    await (await asyncio.start_server(serve, HOST, port)).serve_forever()


if __name__ == "__main__":
    asyncio.run(relay(int(sys.argv[1]), int(sys.argv[2]), float(sys.argv[3])))

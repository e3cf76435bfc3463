"""An opendnp3 outstation. It runs as a process of its own, told what to do on standard input."""

import json
import sys

import opendnp3 as dnp


def main(port):
    manager = dnp.DNP3Manager(1)
    endpoint = dnp.IPEndpoint("127.0.0.1", port)
    mode = dnp.ServerAcceptMode.CloseExisting
    channel = manager.AddTCPServer("server", dnp.LogLevels.none(), mode, endpoint, None)
    # Every variation is left at its default, which for analogs is an integer.
    config = dnp.OutstationStackConfig(dnp.DatabaseConfig(600))
    config.link.LocalAddr, config.link.RemoteAddr = 10, 1
    config.outstation.eventBufferConfig = dnp.EventBufferConfig.AllTypes(1000)
    commands, application = dnp.ICommandHandler(), dnp.IOutstationApplication()
    outstation = channel.AddOutstation("relay", commands, application, config)
    outstation.Enable()
    for line in sys.stdin:
        builder = dnp.UpdateBuilder()
        for kind, index, value, flags, time_ms in json.loads(line):
            if kind == "DoubleBitBinary":  # the binding takes no flags or time for it
                reading = dnp.DoubleBitBinary(dnp.DoubleBit(value))
            else:
                reading = getattr(dnp, kind)(value, dnp.Flags(flags), dnp.DNPTime(time_ms))
            builder.Update(reading, index)
        outstation.Apply(builder.Build())
        print("done", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]))

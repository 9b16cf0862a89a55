from monitor.incidents.excuses import Excuse as Excuse
